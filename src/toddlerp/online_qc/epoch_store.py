"""Keeping a dense net's settled epochs in a temporary file, so the monitor's memory stays level."""

import tempfile
import weakref
from dataclasses import fields
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from toddlerp.erp.trials.cleaning import CleanEpoch

_LEAST_CHANNELS = 9  # a small cap's hour fits in memory


class _StoredEpoch(CleanEpoch):
    """Its samples are read back when they are asked for, which is seldom."""

    __slots__ = ("_place",)
    _place: tuple["EpochStore", int, tuple[int, ...], np.dtype[Any]]

    def __init__(self, epoch: CleanEpoch, store: "EpochStore", position: int) -> None:
        for name in (field.name for field in fields(epoch) if field.name != "eeg_uv"):
            object.__setattr__(self, name, getattr(epoch, name))
        object.__setattr__(
            self, "_place", (store, position, epoch.eeg_uv.shape, epoch.eeg_uv.dtype)
        )

    @property
    def eeg_uv(self) -> NDArray[Any]:
        store, position, shape, dtype = self._place
        return store.read(position, np.empty(shape, dtype))


class EpochStore:
    def __init__(self) -> None:
        self._file: BinaryIO | None = None
        self._end = 0
        self._last: tuple[int, NDArray[Any]] | None = None

    def keep(self, epoch: CleanEpoch) -> CleanEpoch:
        if len(epoch.channels.labels) < _LEAST_CHANNELS:
            return epoch
        try:
            if self._file is None:
                self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
                weakref.finalize(self, self._file.close)
            self._file.seek(self._end)
            if self._file.write(epoch.eeg_uv.tobytes()) != epoch.eeg_uv.nbytes:
                return epoch
        except OSError:  # on a full disk, memory is the better place
            return epoch
        self._end += epoch.eeg_uv.nbytes
        return _StoredEpoch(epoch, self, self._end - epoch.eeg_uv.nbytes)

    def read(self, position: int, like: NDArray[Any]) -> NDArray[Any]:
        assert self._file
        if self._last is None or self._last[0] != position:
            self._file.seek(position)
            self._last = (
                position,
                np.frombuffer(self._file.read(like.nbytes), like.dtype).reshape(like.shape),
            )
        return self._last[1]
