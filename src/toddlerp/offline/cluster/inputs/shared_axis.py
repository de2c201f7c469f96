"""Bringing every visit onto the same times, or the same frequencies."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.signal import butter, sosfiltfilt

from toddlerp.erp.arrays import Floats
from toddlerp.errors import UserError
from toddlerp.offline.cluster.comparison import too_few
from toddlerp.offline.cluster.inputs.visit import TIME, Domain, Response, Visit, in_use

_LEAST_COVERED = 0.9
_SAME = 1e-3  # ms or Hz


def share_axis(
    visits: list[Visit], domain: Domain, limits: Sequence[float] | None, notes: list[str]
) -> Floats:
    """Resample onto the commonest axis, and leave out visits that cover too little of it."""
    for visit in in_use(visits):
        if any(len(response.axis) < 2 for response in visit.responses.values()):
            visit.left_out = f"it has only one {domain.name}"
    if not in_use(visits):
        raise too_few(visits)
    axes = Counter(tuple(_own_axis(visit).tolist()) for visit in in_use(visits))
    axis = np.array(max(axes, key=lambda points: (axes[points], -len(points))))
    if not axis.size:
        raise UserError(f"The two conditions share no {domain.plural}. Choose others.")
    if limits:
        whole = _text(axis, domain)
        axis = _within(axis, *limits)
        if not axis.size:
            raise UserError(
                f"{domain.option} {limits[0]:g} {limits[1]:g} holds none of the data, which run "
                f"from {whole}. Choose within that."
            )
        if max(axis[0] - limits[0], limits[1] - axis[-1]) > np.diff(axis).max(initial=0) > 0:
            notes.append(f"{domain.option} reaches beyond the data, which run from {whole}.")

    shared = axis
    for visit in in_use(visits):
        span = _span(visit)
        covered = _within(axis, *span)
        if len(covered) < _LEAST_COVERED * len(axis):
            visit.left_out = (
                f"it runs from {_text(span, domain)}, and the test from {_text(axis, domain)}; "
                f"a narrower {domain.option} would take it in"
            )
        elif len(covered) < len(axis):
            visit.changes.append(f"it runs from {_text(span, domain)}, which shortens the test")
            shared = _within(shared, *span)

    for visit in in_use(visits):
        changes = [_resample(response, shared, domain) for response in visit.responses.values()]
        visit.changes += dict.fromkeys(filter(None, changes))
    return shared


def _span(visit: Visit) -> tuple[float, float]:
    axes = [response.axis for response in visit.responses.values()]
    return max(axis[0] for axis in axes), min(axis[-1] for axis in axes)


def _own_axis(visit: Visit) -> Floats:
    return _within(visit.responses[min(visit.responses)].axis, *_span(visit))


def _within(axis: Floats, low: float, high: float) -> Floats:
    return axis[(axis >= low - _SAME) & (axis <= high + _SAME)]


def _text(span: Floats | Sequence[float], domain: Domain) -> str:
    return f"{span[0]:.4g} to {span[-1]:.4g} {domain.unit}"


def _resample(response: Response, axis: Floats, domain: Domain) -> str:
    """Put a response onto the axis, and say how if that took more than cutting it."""
    own, values = response.axis, response.values
    response.axis = axis
    start = int(np.searchsorted(own, axis[0] - _SAME))
    cut = slice(start, start + len(axis))
    if len(own[cut]) == len(axis) and np.allclose(own[cut], axis, rtol=0, atol=_SAME):
        response.values = values[:, cut]
        return ""

    finite = np.isfinite(values).all(axis=1)
    values = values[finite]
    own_step = float(np.diff(own).mean())
    step = float(np.diff(axis).mean()) if len(axis) > 1 else own_step
    if domain is TIME and step > 1.01 * own_step:  # what the slower rate cannot hold would alias
        low_pass = butter(8, 0.8 * own_step / step, output="sos")
        values = sosfiltfilt(low_pass, values, padlen=len(own) - 1) if len(values) else values
    response.values = np.full((len(response.channels), len(axis)), np.nan)
    response.values[finite] = CubicSpline(own, values, axis=1)(axis)
    if domain is not TIME:
        return f"its spectrum was interpolated from steps of {own_step:.4g} to {step:.4g} Hz"
    if abs(step - own_step) < _SAME:
        return "it was interpolated onto the others' sample times"
    return f"it was resampled from {1e3 / own_step:.5g} to {1e3 / step:.5g} Hz"
