"""spectra.csv: each channel's mean power in the kept segments of rest."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from toddlerp.erp.log_power import steady_log_bias_db
from toddlerp.files.tables import FORMAT_VERSION, csv_line
from toddlerp.files.text import replacing
from toddlerp.offline.results.visit_results import VisitResults, stored_arrays

_COLUMNS = (
    *("subject", "session", "condition", "channel", "frequency_hz", "power_uv2"),
    *("n_presented", "n_kept", "log_bias_db", "format_version"),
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
            # The first release did not store it.
            bias_db = stored.get(f"spectra/{index}/log_bias", steady_log_bias_db(counts[1]))
            bias_db, counted = np.broadcast_to(bias_db, power_uv2.shape), csv_line(counts.tolist())
            for channel, powers, biases in zip(channels.tolist(), power_uv2, bias_db, strict=True):
                head = csv_line([visit.subject, visit.session, condition, channel])
                is_bad = np.isnan(powers[0])
                for hz, power, db in zip(
                    frequencies_hz, powers.tolist(), biases.tolist(), strict=True
                ):
                    tail = f"{counted},{db:.4f},{FORMAT_VERSION}"
                    yield f"{head},{hz:.6g},{'' if is_bad else format(power, '.7g')},{tail}\n"
