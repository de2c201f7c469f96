"""A first analysis for a recording, as a commented TOML file that runs as it stands."""

import json
import re
from pathlib import Path

from toddlerp.errors import UserError, listing
from toddlerp.hardware_configs.sites import channels_at
from toddlerp.recordings.inspection import RecordingFacts, inspect_recording
from toddlerp.recordings.markers.kinds import MarkerKind

_MOST_CONDITIONS, _MOST_LISTED = 12, 60
_LEAST_COUNT = 3
_WINDOW_MS = (-100, 600)
_SITES = (("Oz",), ("O1", "O2"), ("Pz",), ("Cz",))


def draft_analysis(path: str | Path, *, rig: str | Path | None = None) -> str:
    """Draft an analysis for a recording: TOML text, with a condition for each frequent marker.

    ``rig`` is as for `inspect_recording`. Raises `UserError` if the file is unreadable, or has no
    marker or no scalp channel.
    """
    facts, name = inspect_recording(path, rig=rig), Path(path).name
    if not facts.marker_kinds or not facts.scalp:
        lacking = "scalp channel" if facts.marker_kinds else "markers"
        raise UserError(
            f"{name} has no {lacking} to draft an analysis from. Run `toddlerp inspect` on it to "
            "see what it holds."
        )
    by_count = sorted(facts.marker_kinds, key=lambda kind: -kind.count)[:_MOST_LISTED]
    chosen = [kind for kind in by_count if kind.count >= _LEAST_COUNT] or by_count
    chosen = chosen[:_MOST_CONDITIONS]
    names: dict[str, str] = {}
    conditions = []
    for kind in facts.marker_kinds:
        if kind in by_count:
            names[kind.code] = _name(kind.code, set(names.values()))
            conditions += _condition(kind, names[kind.code], is_used=kind in chosen)
    start_ms, end_ms = facts.epoch_ms or _WINDOW_MS
    start_ms, end_ms = max(start_ms, _WINDOW_MS[0]), min(end_ms, _WINDOW_MS[1])
    sixth_ms = round((end_ms - max(start_ms, 0)) / 6)
    lines = [
        f"# Drafted from {_comment(name)}. It runs as it stands, but only you know what the",
        "# markers mean and what to measure: rename and merge the conditions, and set the measure.",
        "",
        "[conditions]  # a name, and the markers that start its trials",
        *conditions,
        "",
        "[epoch]",
        f"window_ms = [{start_ms:g}, {end_ms:g}]",
        f"baseline_ms = [{start_ms:g}, {0 if start_ms < 0 else end_ms:g}]",
        "marker_delay_ms = 0  # how long after its marker the stimulus appeared",
        "",
        "[filter]",
        f"band_hz = [0.1, {min(40, round(facts.rate_hz * 0.4, 1)):g}]",
        "# mains_hz = 50  # else it is found in the data",
        "",
        "[artifacts]",
        "max_abs_uv = 150",
        "",
        f"# The file's reference: {_comment(facts.reference) or 'not stated'}. To change it:",
        "# [reference]",
        '# channels = "average"',
        "",
        "[[measures]]",
        'name = "P1"',
        f"conditions = {_list([names[kind.code] for kind in chosen])}",
        f"# The scalp channels: {_comment(listing(facts.scalp))}",
        f"channels = {_list(_channels(facts))}",
        f"window_ms = [{max(start_ms, 0) + sixth_ms:g}, {max(start_ms, 0) + 2 * sixth_ms:g}]",
        'polarity = "positive"',
        'scores = ["mean_amplitude"]  # or peak_amplitude, peak_latency, area_latency',
    ]
    return "\n".join(lines) + "\n"


def _condition(kind: MarkerKind, name: str, is_used: bool) -> list[str]:
    spacing = f", {kind.median_spacing_s:.3g} s apart" if kind.median_spacing_s else ""
    lines = [
        f"{'' if is_used else '# '}{name} = {_list([kind.code])}  # {kind.count} in all{spacing}"
    ]
    for key, counts in kind.fields.items():
        for value, count in counts.items():
            part = _name(f"{name}_{key}_{value}", set())
            lines.append(f"# {part} = {_list([f'{kind.code}/{key}={value}'])}  # {count} of those")
    return lines


def _name(code: str, taken: set[str]) -> str:
    words = re.sub(r"[^/=]+=|^Stimulus/", "", code)
    name = "_".join(re.findall(r"[A-Za-z0-9]+", words))[:40] or "marker"
    name = f"code_{name}" if name[0].isdecimal() else name
    while name in taken:
        name += "_"
    return name


def _channels(facts: RecordingFacts) -> list[str]:
    good = [c for c in facts.scalp if c not in facts.bad_channels and facts.scalp.count(c) == 1]
    for sites in _SITES:
        found = [channels_at(site, facts.channels, facts.net) for site in sites]
        if all(len(own) == 1 and own[0] in good for own in found):
            return [own[0] for own in found]
    return (good or facts.scalp)[:1]


def _list(texts: list[str]) -> str:
    return json.dumps(texts, ensure_ascii=False).replace("\x7f", "\\u007f")


def _comment(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)
