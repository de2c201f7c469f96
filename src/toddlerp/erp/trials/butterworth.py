"""A Butterworth band-pass in NumPy alone, which gives SciPy's numbers.

Importing scipy.signal takes a quarter of the time of `analyze` on a visit, and holds up the start
of every visit. The recursion runs here a block of samples at a time, as products of matrices.
"""

import numpy as np

from toddlerp.erp.arrays import Floats

_ORDER = 4  # so there are 4 second-order sections, and 8 states
_BLOCK = 48  # samples
_BLOCKS_IN_CACHE = 256


class BandPass:
    def __init__(self, band_hz: tuple[float, float], rate_hz: float) -> None:
        # The filter is linear, so a block's outputs and last states follow from what it makes of
        # each input sample alone, and of each first state alone.
        alone = np.eye(_BLOCK + 2 * _ORDER)
        samples, states = alone[:, :_BLOCK], alone[:, _BLOCK:]
        for index, (b, a) in enumerate(_sections(band_hz, rate_hz)):
            first, second = states[:, 2 * index], states[:, 2 * index + 1]
            for sample in samples.T:  # direct form II, transposed; all in place
                output = b[0] * sample + first
                first[:] = b[1] * sample - a[1] * output + second
                second[:] = b[2] * sample - a[2] * output
                sample[:] = output
        self._outputs_of_input, self._outputs_of_states = np.split(samples.copy(), [_BLOCK])
        self._states_of_input, self._states_of_states = np.split(states.copy(), [_BLOCK])

    def forwards(self, rows: Floats) -> Floats:
        """Filter each row from rest, as `scipy.signal.sosfilt` does."""
        n_rows, n_samples = rows.shape
        n_blocks = -(-n_samples // _BLOCK)
        filtered = np.zeros((n_rows, n_blocks * _BLOCK))
        filtered[:, :n_samples] = rows
        blocks = filtered.reshape(-1, _BLOCK)
        with np.errstate(invalid="ignore"):  # a non-finite value spoils its own row alone
            states = (blocks @ self._states_of_input).reshape(n_rows, n_blocks, 2 * _ORDER)
            state = np.zeros((n_rows, 2 * _ORDER))
            for added in states.swapaxes(0, 1):  # each becomes the state at its block's start
                state, added[:] = added + state @ self._states_of_states, state
            by_block = states.reshape(-1, 2 * _ORDER)
            for at in range(0, len(blocks), _BLOCKS_IN_CACHE):
                some = slice(at, at + _BLOCKS_IN_CACHE)
                blocks[some] = blocks[some] @ self._outputs_of_input
                blocks[some] += by_block[some] @ self._outputs_of_states
        return filtered[:, :n_samples]


def _sections(band_hz: tuple[float, float], rate_hz: float) -> list[tuple[Floats, Floats]]:
    """Numerators and denominators: the analogue band-pass's, through the bilinear transform."""
    low, high = np.tan(np.pi * np.array(band_hz) / rate_hz)
    centres = -np.exp(1j * np.pi * np.arange(1, _ORDER, 2) / (2 * _ORDER)) * (high - low) / 2
    fast = centres - np.sqrt(centres**2 - low * high)
    fast, slow = np.split(np.array(sorted([*fast, *(low * high / fast)], key=abs)[::-1]), 2)
    sections = []
    for poles, zero in ((fast, -1), (slow, 1)):
        for pole in poles:
            digital = (1 + pole) / (1 - pole)
            gain = ((high - low) ** 2 if zero < 0 else 1) / abs(1 - pole) ** 2
            denominator = np.array([1, -2 * digital.real, abs(digital) ** 2])
            sections.append((gain * np.array([1, -2 * zero, 1]), denominator))
    return sections
