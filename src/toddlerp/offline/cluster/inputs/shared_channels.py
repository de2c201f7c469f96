"""Bringing every visit onto the same channels."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import mne
import numpy as np

from toddlerp.erp.arrays import Floats
from toddlerp.errors import UserError, did_you_mean, listing
from toddlerp.hardware_configs.sites import positions_m
from toddlerp.offline.cluster.comparison import too_few
from toddlerp.offline.cluster.inputs.visit import Position, Response, Visit, in_use

HEAD_CENTRE_M = np.array([0.0, 0.01, 0.04])
_DENSE_CHANNELS = 19  # the whole 10-20 system
_MOST_INTERPOLATED = 0.25
# A channel that more visits than this cannot supply costs less to drop than they do.
_MOST_LACKING = {"dense": 0.5, "sparse": 0.2}
_FLAT = 1e-4
_SAME_CAP_DEGREES = 25


@dataclass(frozen=True)
class Cap:
    channels: list[str]  # all that the commonest cap has
    positions: dict[str, Position]  # of those whose place is known
    tested: list[str]


def share_channels(visits: list[Visit], asked: Sequence[str] | None, notes: list[str]) -> Cap:
    """Give each visit the tested channels in one order, or leave it out."""
    channels, positions = _commonest_cap(visits)
    spelling = {name.casefold(): name for name in channels}
    for name in asked or ():
        if name.casefold() not in spelling:
            raise UserError(
                f"The children's cap has no channel '{name}'.{did_you_mean(name, channels)} Its "
                f"channels are: {listing(channels)}."
            )
    wanted = {spelling[name.casefold()] for name in asked or channels}
    candidates = [name for name in channels if name in wanted]

    for visit in in_use(visits):
        for response in visit.responses.values():
            _respell(response, spelling)
        visit.left_out = _other_cap(visit, candidates, positions)
    if not in_use(visits):
        raise too_few(visits)
    faults = [(visit, _faults(visit, channels)) for visit in in_use(visits)]

    dense = len(positions) >= _DENSE_CHANNELS
    tested = []
    for name in candidates:
        lacking = {visit.name: own[name] for visit, own in faults if name in own}
        most = _MOST_LACKING["dense" if dense and name in positions else "sparse"]
        # A channel that the user asked for stays, unless no visit has it.
        if len(lacking) == len(faults) or (not asked and len(lacking) > most * len(faults)):
            why = " or ".join(sorted(set(lacking.values())))
            whom = "every visit" if len(lacking) == len(faults) else listing(lacking)
            notes.append(f"Channel {name} was not tested: it is {why} in {whom}.")
        else:
            tested.append(name)
    if not tested:
        raise UserError(
            f"None of the channels {listing(candidates)} is usable in enough visits. Name those "
            "to test with --channels, which leaves out the visits that lack them instead."
        )
    cap = Cap(channels, positions, tested)
    for visit, own in faults:
        _complete(visit, own, cap, dense)
    return cap


def _commonest_cap(visits: list[Visit]) -> tuple[list[str], dict[str, Position]]:
    responses = [response for visit in in_use(visits) for response in visit.responses.values()]
    if not responses:
        raise too_few(visits)
    caps = [frozenset(map(str.casefold, response.channels)) for response in responses]
    counts = Counter(caps)
    commonest = max(counts, key=lambda cap: (counts[cap], len(cap)))
    wearers = [response for response, cap in zip(responses, caps, strict=True) if cap == commonest]
    model = max(wearers, key=lambda response: len(response.positions))
    return list(model.channels), _positions(model)


def _positions(response: Response) -> dict[str, Position]:
    return response.positions or positions_m(response.channels)


def _respell(response: Response, spelling: dict[str, str]) -> None:
    new = {name: spelling.get(name.casefold(), name) for name in response.channels}
    response.positions = {new[name]: place for name, place in _positions(response).items()}
    response.bad = {new[name] for name in response.bad}
    response.channels = [new[name] for name in response.channels]


def directions(places: Sequence[Position]) -> Floats:
    """Unit vectors from the middle of the head, which are the same for any size of head."""
    offsets = np.reshape(places, (-1, 3)) - HEAD_CENTRE_M
    return np.asarray(offsets / np.linalg.norm(offsets, axis=1, keepdims=True))


def _other_cap(visit: Visit, candidates: list[str], positions: dict[str, Position]) -> str:
    for response in visit.responses.values():
        shared = [name for name in candidates if name in response.channels]
        if 2 * len(shared) < len(candidates):
            return f"it has only {len(shared)} of the {len(candidates)} channels of the others"
        # EGI's nets of different sizes give the same names to different places.
        if placed := [name for name in response.positions if name in positions]:
            own, usual = ([p[name] for name in placed] for p in (response.positions, positions))
            cosines = (directions(own) * directions(usual)).sum(axis=1)
            if np.median(cosines) < np.cos(np.radians(_SAME_CAP_DEGREES)):
                return "its channels have the others' names, but lie in different places"
    return ""


def _faults(visit: Visit, channels: list[str]) -> dict[str, str]:
    """Why channels are unusable. A fault in one condition counts in both, to treat them alike."""
    faults = {}
    for response in visit.responses.values():
        rows = dict(zip(response.channels, response.values, strict=True))
        for name in channels:
            if name not in rows:
                faults[name] = "missing"
            elif name in response.bad or not np.isfinite(rows[name]).all():
                faults[name] = "bad"
            elif np.abs(rows[name]).max() < _FLAT:
                faults[name] = "flat"
    return faults


def _complete(visit: Visit, faults: dict[str, str], cap: Cap, dense: bool) -> None:
    needed = [name for name in cap.tested if name in faults]
    described = listing(f"{name} ({faults[name]})" for name in needed)
    sources = [name for name in cap.positions if name not in faults]
    if needed and not (dense and all(name in cap.positions for name in needed)):
        visit.left_out = (
            f"it lacks {described}, with too few channels of known place to interpolate from; "
            "--channels can leave a channel out instead"
        )
        return
    n_unusable = len(cap.positions) - len(sources)
    if needed and n_unusable > _MOST_INTERPOLATED * len(cap.positions):
        visit.left_out = (
            f"{n_unusable} of its {len(cap.positions)} channels are unusable, and at most "
            f"{_MOST_INTERPOLATED:.0%} are interpolated"
        )
        return

    responses = visit.responses.values()
    if extra := sorted({name for r in responses for name in r.channels} - set(cap.channels)):
        visit.changes.append(f"its further channels {listing(extra)} were not used")
    if needed:
        visit.interpolated = described
        weights = _spline_weights(sources, needed, cap.positions)
    for response in responses:
        rows = dict(zip(response.channels, response.values, strict=True))
        if needed:
            rows |= zip(needed, weights @ np.array([rows[name] for name in sources]), strict=True)
        response.values = np.array([rows[name] for name in cap.tested])
        response.channels = cap.tested


def _spline_weights(sources: list[str], needed: list[str], places: dict[str, Position]) -> Floats:
    """(needed, sources): MNE's spherical splines, read off from what they make of unit signals."""
    names = [*sources, *needed]
    with mne.use_log_level("error"):
        info = mne.create_info(names, 1.0, "eeg")
        montage = {name: places[name] for name in names}
        info.set_montage(mne.channels.make_dig_montage(montage, coord_frame="head"))
        info["bads"] = needed
        units = mne.EvokedArray(np.eye(len(names), len(sources)), info)
        return np.asarray(units.interpolate_bads(origin=_centre(places)).data[len(sources) :])


def _centre(places: dict[str, Position]) -> Floats:
    """Of the sphere that fits the whole cap best."""
    points = np.array(list(places.values()))
    design = np.column_stack([2 * points, np.ones(len(points))])
    return np.asarray(np.linalg.lstsq(design, np.square(points).sum(axis=1))[0][:3])
