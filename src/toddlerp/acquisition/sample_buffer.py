"""A growing array whose old rows can be dropped without renumbering the rest."""

import numpy as np

from toddlerp.erp.arrays import Floats


class SampleBuffer:
    """Holds the samples numbered ``start`` up to ``stop``."""

    def __init__(self) -> None:
        self.start = self.stop = 0
        self._rows: Floats = np.empty(0)
        self._first_row = 0  # the number of the sample in the array's first row

    def __getitem__(self, span: slice) -> Floats:
        if span.start < self.start:
            raise IndexError(f"sample {span.start} is no longer held")
        stop = min(span.stop, self.stop)
        return self._rows[span.start - self._first_row : stop - self._first_row]

    def extend(self, samples: Floats) -> None:
        if self.stop == 0:
            self._rows = samples  # a whole file comes in one piece, and needs no copy
        else:
            if self.stop + len(samples) - self._first_row > len(self._rows):
                held = self[self.start : self.stop]
                room = (len(held) + len(samples)) * 5 // 4
                self._rows = np.empty((room, *samples.shape[1:]), samples.dtype)
                self._rows[: len(held)] = held
                self._first_row = self.start
            self._rows[self.stop - self._first_row :][: len(samples)] = samples
        self.stop += len(samples)

    def keep_last(self, n_samples: int) -> None:
        self.start = max(self.start, self.stop - n_samples)
