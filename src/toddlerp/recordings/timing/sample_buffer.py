"""A growing array whose old rows can be dropped without renumbering the rest."""

import numpy as np

from toddlerp.erp.arrays import Floats


class SampleBuffer:
    """Holds the samples numbered ``start`` up to ``stop``."""

    def __init__(self) -> None:
        self.start = self.stop = 0
        self._rows: Floats = np.empty(0)
        self._first_row = 0  # the number of the sample in the array's first row
        self._is_ours = False  # the first samples are the caller's own array

    def __getitem__(self, span: slice) -> Floats:
        if span.start < self.start:
            raise IndexError(f"sample {span.start} is no longer held")
        stop = min(span.stop, self.stop)
        return self._rows[span.start - self._first_row : stop - self._first_row]

    def extend(self, samples: Floats) -> None:
        """Slices that were taken earlier may not be used afterwards."""
        if self.stop == 0:
            self._rows = samples  # a whole file comes in one piece, and needs no copy
        else:
            if self.stop + len(samples) - self._first_row > len(self._rows):
                self._make_room(len(samples))
            self._rows[self.stop - self._first_row :][: len(samples)] = samples
        self.stop += len(samples)

    def _make_room(self, n_more: int) -> None:
        held = self[self.start : self.stop]
        needed = len(held) + n_more
        # Fresh memory costs far more than moving rows, so an array of about the right size stays.
        if not (self._is_ours and needed * 1.1 <= len(self._rows) <= needed * 2):
            self._rows = np.empty((needed * 5 // 4, *held.shape[1:]), held.dtype)
            self._is_ours = True
        self._rows.reshape(-1)[: held.size] = held.reshape(-1)  # flat, or NumPy copies it first
        self._first_row = self.start

    def keep_last(self, n_samples: int) -> None:
        self.start = max(self.start, self.stop - n_samples)
