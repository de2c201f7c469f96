"""Naming the visits whose EEG is unlike the rest. They are exported as they are."""

from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from toddlerp.errors import listing
from toddlerp.files.delimited import read_table
from toddlerp.files.sidecars import read_json
from toddlerp.offline.bids.writing.dataset import ExportedVisit


def odd_visits(root: Path, visits: Iterable[ExportedVisit]) -> list[str]:
    layouts = [
        (visit.labels.name, *_layout(root / visit.labels.folder / "eeg" / name))
        for visit in visits
        for name in visit.runs.values()
    ]
    if not layouts:
        return []
    usual_hz = Counter(rate_hz for _, rate_hz, _ in layouts).most_common(1)[0][0]
    usual = Counter(channels for _, _, channels in layouts).most_common(1)[0][0]
    odd: dict[str, dict[str, None]] = {}
    for name, rate_hz, channels in layouts:
        if rate_hz != usual_hz:
            odd.setdefault(f"Sampled at {rate_hz:g} Hz, not {usual_hz:g}", {})[name] = None
        if channels != usual:
            odd.setdefault(f"{len(channels)} channels, not the usual {len(usual)} names", {})[
                name
            ] = None
    return [f"{listing(names)}: {how}. Exported as recorded." for how, names in odd.items()]


def _layout(eeg_file: Path) -> tuple[float, frozenset[str]]:
    channels_file = eeg_file.with_name(f"{eeg_file.stem.removesuffix('_eeg')}_channels.tsv")
    table = read_table(channels_file, ["name"])
    rate_hz = read_json(eeg_file.with_suffix(".json"))["SamplingFrequency"]
    return rate_hz, frozenset(table.texts(table.key_column))
