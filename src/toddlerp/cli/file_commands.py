"""`inspect` and `replay`."""

import json
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path

import toddlerp
from toddlerp.acquisition import lsl_config
from toddlerp.cli.terminal import say, warn
from toddlerp.errors import UserError, listing
from toddlerp.files.text import blaming, write_text
from toddlerp.hardware_configs.rig import load_rig
from toddlerp.recordings.inspection import RecordingFacts
from toddlerp.recordings.readers import read_recording
from toddlerp.recordings.visit_folder import rig_for

_MARGIN, _MOST_KINDS = 11, 40


def inspect(path: Path, rig: str | None, as_json: bool) -> None:
    facts = toddlerp.inspect_recording(path, rig=rig)
    if as_json:
        say(json.dumps(asdict(facts), indent=2))
        return
    measured = f"{facts.measured_rate_hz:.3f} Hz" if facts.measured_rate_hz else "not"
    lines = {
        "channels": f"{len(facts.channels)}: {listing(facts.channels)}",
        "not EEG": listing(name for name in facts.channels if name not in facts.scalp),
        "units": listing(f"{unit} (×{count})" for unit, count in facts.units.items()),
        "reference": facts.reference or "not stated",
        "filters": facts.filters or "not stated",
        **({"net": f"EGI, {facts.net} sensors"} if facts.net else {}),
        "rate": f"{facts.rate_hz:g} Hz nominal, {measured} measured",
        "samples": f"{facts.n_samples} in {facts.duration_s:.1f} s",
        **({"epochs": "{:g} to {:g} ms".format(*facts.epoch_ms)} if facts.epoch_ms else {}),
        "markers": f"\n{'':<{_MARGIN}}".join(_marker_lines(facts)) or "none",
        "gaps": listing(f"{gap.duration_s:.3f} s at {gap.start_s:.3f} s" for gap in facts.gaps),
        "bad": listing([*facts.bad_channels, *_bad_spans(facts)]),
        "gaze": f"{facts.n_gaze_samples} samples",
        "timing": " ".join(
            [f"{facts.timing.verdict}.", *facts.timing.evidence, *facts.timing.doubts]
        ),
    }
    for label, text in [*lines.items(), *(("note", note) for note in facts.notes)]:
        say(f"{label:<{_MARGIN}}{text}")


def _marker_lines(facts: RecordingFacts) -> Iterator[str]:
    for kind in facts.marker_kinds[:_MOST_KINDS]:
        spacing = f", {kind.median_spacing_s:.3g} s apart" if kind.median_spacing_s else ""
        yield f"{' '.join(kind.code.split(chr(10)))[:60]} (×{kind.count}{spacing})"
        for key, counts in kind.fields.items():
            yield f"  {key} = " + listing(f"{value[:30]} (×{n})" for value, n in counts.items())
        if kind.other_fields:
            yield f"  also: {listing(kind.other_fields)}"
    if (n_more := len(facts.marker_kinds) - _MOST_KINDS) > 0:
        yield f"and {n_more} more kinds, which --json lists"


def _bad_spans(facts: RecordingFacts) -> Iterator[str]:
    for span in facts.bad_spans:
        what = " ".join([span.channel, span.reason.rpartition(": ")[2]]).strip()
        yield f"{span.duration_s:.3f} s at {span.start_s:.3f} s ({what})"


def draft(path: Path, rig: str | None, out: Path | None) -> None:
    if out and out.exists():
        raise UserError(f"{out} exists, and may hold your edits. Name another file with --out.")
    text = toddlerp.draft_analysis(path, rig=rig)
    if out:
        write_text(out, text)
        say(f"Wrote {out}. Edit it, and give it to `toddlerp analyze` with --analysis.")
    else:
        say(text.rstrip())


def replay(path: Path, rig_name: str | None, name: str, speed: float, wait_s: float) -> None:
    from toddlerp.acquisition.replay import replay

    lsl_config.users_config()
    given = load_rig(rig_name) if rig_name else None
    with blaming(path):
        rig = rig_for(path, given)
        recording = read_recording(path, rig)
    for note in recording.notes:
        warn(f"Note: {note}")
    replay(recording, rig, name, speed, wait_s, say)
    say("Done.")
