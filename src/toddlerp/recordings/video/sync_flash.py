"""Lining a film up with a run by the sync flashes that the screen showed."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from toddlerp.erp.arrays import Floats
from toddlerp.errors import UserError, listing

FLASH_S = 0.1
_LONGEST_S = 0.25
_SURROUND_S = 0.9
_LEAST_RISE = 6.0  # grey levels of 255
_MOST_CANDIDATES = 200
_WORST_DRIFT = 2e-3  # 29.97 frames a second stored as 30 is half of this
_SLACK_S = 0.15
_CLEAR_LEAD = 1.4
_HINT_S = 2.0
_LEAST_BASE_S = 120.0  # between flashes, for the clocks' rates to be told from a frame's doubt


@dataclass(frozen=True)
class Match:
    film_s: Floats  # two or more moments on both clocks; between them time runs straight
    run_s: Floats
    n_flashes: int
    doubt: str  # empty if there is none


def find_flashes(times_s: Floats, levels: Floats) -> tuple[Floats, Floats]:
    """The onset and strength of each brief brightening, in any part of the picture."""
    frame_s = float(np.median(np.diff(times_s)))
    width = max(round(_SURROUND_S / frame_s), 7) | 1
    rise = levels - np.column_stack([ndimage.median_filter(cell, width) for cell in levels.T])
    # A flash only brightens. Movement darkens one place as it brightens another.
    light = rise.max(axis=1) + np.minimum(rise.min(axis=1), 0)
    found = []
    for (frames,) in ndimage.find_objects(ndimage.label(light > _LEAST_RISE)[0]):
        strength = light[frames].max()
        lit = frames.start + np.flatnonzero(light[frames] > strength / 2)
        first, last = lit[0], lit[-1]
        if first == 0 or last + 1 == len(times_s) or times_s[last] - times_s[first] > _LONGEST_S:
            continue
        # Both edges bound the onset, which helps where a frame was dropped at one of them.
        low_s = max(times_s[first - 1], times_s[last] - FLASH_S)
        high_s = min(times_s[first], times_s[last + 1] - FLASH_S)
        if low_s > high_s:
            low_s, high_s = times_s[first - 1], times_s[first]
        found.append(((low_s + high_s) / 2, strength))
    strongest = sorted(sorted(found, key=lambda flash: -flash[1])[:_MOST_CANDIDATES])
    onsets_s, strengths = np.array(strongest).reshape(-1, 2).T
    return onsets_s, strengths


def match_flashes(
    times_s: Floats, levels: Floats, shown_s: Floats, first_near_s: float | None = None
) -> Match:
    """Pair a film's flashes with those ``shown_s`` in a run, by their spacing.

    ``first_near_s`` is roughly where the film has its first sync flash, if a person has looked.
    """
    if not len(shown_s):
        raise UserError("This run has no sync flash (marker 247) to line a film up by.")
    onsets_s, strengths = find_flashes(times_s, levels)
    anchors = np.arange(len(onsets_s))
    if first_near_s is not None:
        anchors = anchors[np.abs(onsets_s - first_near_s) <= _HINT_S]
    if not len(anchors):
        where = "" if first_near_s is None else f" near {first_near_s:g} s"
        raise UserError(
            f"No flash shows in the film{where}. The camera must see the screen, a mirror, or "
            "the screen's light on the child."
        )
    tries = {
        _pairs(onsets_s, strengths, shown_s, int(anchor), shown)
        for anchor in anchors
        for shown in range(len(shown_s))
    }
    if first_near_s is not None:
        tries = {pairs for pairs in tries if pairs[0][0] in anchors}
    weights = {pairs: sum(strengths[flash] for flash, _ in pairs) for pairs in sorted(tries)}
    ranked = sorted(weights, key=lambda pairs: -weights[pairs])
    best = ranked[0]
    rivals = [
        pairs
        for pairs in ranked
        if set(pairs).isdisjoint(best) and weights[pairs] * _CLEAR_LEAD > weights[best]
    ]
    if rivals:
        starts_s = sorted({round(float(onsets_s[pairs[0][0]]), 1) for pairs in (best, *rivals)})
        raise UserError(
            f"The film's flashes fit this run in several ways, starting at {listing(starts_s)} s. "
            "Give the time in the film of the run's first sync flash; if that is not enough, the "
            "film has too few of the run's flashes."
        )
    flashes, shown = map(list, zip(*best, strict=True))
    frame_s = float(np.median(np.diff(times_s)))
    return _fitted(onsets_s[flashes], shown_s[shown], frame_s, (times_s[0], times_s[-1]))


def _pairs(
    onsets_s: Floats, strengths: Floats, shown_s: Floats, anchor: int, shown: int
) -> tuple[tuple[int, int], ...]:
    """The flashes that fall into place if the film's ``anchor`` is the run's ``shown``."""
    pairs = {anchor: shown}
    for order in (range(shown + 1, len(shown_s)), range(shown - 1, -1, -1)):
        flash, last = anchor, shown
        for index in order:
            apart_s = shown_s[index] - shown_s[last]
            off_s = np.abs(onsets_s - onsets_s[flash] - apart_s)
            # The same screen lights the room about as much each time.
            alike = np.abs(np.log(strengths / strengths[anchor])) < np.log(3)
            near = np.flatnonzero(alike & (off_s <= _SLACK_S + _WORST_DRIFT * abs(apart_s)))
            if len(near):
                flash, last = int(near[np.argmax(strengths[near])]), index
                pairs.setdefault(flash, index)
    return tuple(sorted(pairs.items()))


def _fitted(film_s: Floats, run_s: Floats, frame_s: float, ends_s: tuple[float, float]) -> Match:
    has_rate = np.ptp(film_s) >= _LEAST_BASE_S
    offsets_s, ends = run_s - film_s, np.array(ends_s)
    line = np.polyfit(film_s, offsets_s, 1) if has_rate else np.array([offsets_s.mean()])
    if (worst_s := np.abs(offsets_s - np.polyval(line, film_s)).max()) > frame_s:
        knots_s = np.concatenate([ends[:1], film_s, ends[1:]])
        doubt = (
            f"The film's clock is uneven by {worst_s * 1000:.0f} ms, as when frames are lost with "
            "no trace. It is right at each flash, and less sure between them."
        )
        return Match(knots_s, knots_s + np.interp(knots_s, film_s, offsets_s), len(film_s), doubt)
    doubt = ""
    if np.abs(ends - film_s.mean()).max() > 2 * max(float(np.ptp(film_s)), _LEAST_BASE_S):
        doubt = (
            "The flashes are in one part of the film only, so its clock's drift is not known. "
            "Far from them it may be off by several frames."
        )
    return Match(ends, ends + np.polyval(line, ends), len(film_s), doubt)
