"""spectra.csv: each channel's mean power in the kept segments of rest."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from toddlerp.files.tables import FORMAT_VERSION, csv_line
from toddlerp.files.text import replacing
from toddlerp.offline.results.visit_results import VisitResults, stored_arrays

_COLUMNS = (
    *("subject", "session", "condition", "channel", "frequency_hz", "power_uv2"),
    *("n_presented", "n_kept", "format_version"),
)


def write_spectra(path: Path, visits: Sequence[VisitResults], files: Sequence[Path]) -> list[Path]:
    """A visit at a time, since a dense net's has 26,000 rows."""
    if not any(part.segments for visit in visits for part in visit.analysis.all_parts.values()):
        return []
    with replacing(path) as file:
        file.write(f"{csv_line(_COLUMNS)}\n".encode())
        for visit, stored in zip(visits, files, strict=True):
            file.write("".join(_lines(visit, stored)).encode("utf-8"))
    return [path]


def _lines(visit: VisitResults, path: Path) -> Iterator[str]:
    parts = [(c, part) for part in visit.analysis.all_parts.values() for c in part.conditions]
    with stored_arrays(path) as stored:
        for index, (condition, part) in enumerate(parts):
            if f"spectra/{index}/power" not in stored:
                continue
            power_uv2, channels, counts = (
                stored[f"spectra/{index}/{name}"] for name in ("power", "channels", "counts")
            )
            frequencies_hz = part.grid(visit.rate_hz).frequencies_hz.tolist()
            tail = csv_line([*counts.tolist(), FORMAT_VERSION])
            for channel, powers in zip(channels.tolist(), power_uv2, strict=True):
                head = csv_line([visit.subject, visit.session, condition, channel])
                is_bad = np.isnan(powers[0])
                for hz, power in zip(frequencies_hz, powers.tolist(), strict=True):
                    yield f"{head},{hz:.6g},{'' if is_bad else format(power, '.7g')},{tail}\n"
