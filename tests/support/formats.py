"""One made-up session, written in each format that other labs' files come in."""

import json
import struct
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta

import mne
import numpy as np
import pybv
from scipy.io import savemat

from tests.support.builders import bump_uv, write
from toddlerp.erp.settings.analysis import Analysis
from toddlerp.erp.visit_scores import score_visit
from toddlerp.hardware_configs.rig import Rig
from toddlerp.offline.scoring.visit_trials import read_trials
from toddlerp.offline.scoring.visits import find_visits
from toddlerp.recordings.xdf.writer import XdfWriter

STEP_UV = 0.125  # every format holds multiples of this exactly
PAUSE_S = 3
HEIGHTS_UV = {5: 20, 6: 8}


@dataclass(frozen=True)
class Session:
    rate_hz: int
    labels: list
    values_uv: np.ndarray  # (samples, channels), a whole number of seconds
    markers: list  # (sample, code)
    joins: list = field(default_factory=list)  # samples, on whole seconds, that follow a break
    bad: list = field(default_factory=list)  # (first sample, how many)

    def clock_s(self, sample):
        """On a clock that ran on during the breaks."""
        return sample / self.rate_hz + PAUSE_S * np.searchsorted(self.joins, sample, "right")

    def line(self, width=3):
        codes = np.zeros(len(self.values_uv), dtype=np.int64)
        for sample, code in self.markers:
            codes[sample : sample + width] = code
        return codes

    def notes(self, boundary="boundary", bad="BAD_moved"):
        """(sample, length, text) of the markers, breaks and bad spans."""
        notes = [(sample, 0, code) for sample, code in self.markers]
        notes += [(join, 0, boundary) for join in self.joins]
        return sorted(notes + [(*span, bad) for span in self.bad], key=lambda note: note[0])

    def renamed(self, name):
        """With ``name(trial, code)`` for each marker's code."""
        markers = [(sample, name(i, code)) for i, (sample, code) in enumerate(self.markers)]
        return replace(self, markers=markers)


def session(seed=0, rate_hz=200, labels=("Fz", "Cz", "Pz", "Oz"), seconds=14, noise_uv=3):
    """Codes 5 and 6 in turn, at 1.25 s and every second after, with a bump at the last channel."""
    times_s = np.arange(seconds * rate_hz) / rate_hz
    values_uv = np.random.default_rng(seed).normal(0, noise_uv, (len(times_s), len(labels)))
    markers = [(round((s + 0.25) * rate_hz), 6 - s % 2) for s in range(1, seconds - 1)]
    for sample, code in markers:
        values_uv[:, -1] += bump_uv(times_s - times_s[sample], 0.15, 0.04, HEIGHTS_UV[code])
    return Session(rate_hz, list(labels), np.round(values_uv / STEP_UV) * STEP_UV, markers)


def analysis_of(conditions=None, channels=("Oz",), **sections):
    conditions = conditions or {"big": [5], "small": [6]}
    measure = {"name": "P1", "conditions": [*conditions], "channels": channels}
    return Analysis.model_validate(
        {"conditions": conditions, "measures": [measure | {"window_ms": [120, 180]}]}
        | {"filter": {"mains_hz": 50}}
        | sections
    )


def write_analysis(folder):
    """The same as `analysis_of` gives by default."""
    text = (
        "[conditions]\nbig = [5]\nsmall = [6]\n[filter]\nmains_hz = 50\n[[measures]]\nname = 'P1'\n"
    )
    text += "conditions = ['big', 'small']\nchannels = ['Oz']\nwindow_ms = [120, 180]\n"
    return write(folder / "analysis.toml", text)


def scored(path, analysis=None, **rig_eeg):
    """A file's or a folder's one visit: its trials, and its scores by condition."""
    (visit,) = find_visits([path])
    rig = Rig.model_validate({"eeg": rig_eeg}) if rig_eeg else None
    found = read_trials(visit, analysis or analysis_of(), rig)
    rows = score_visit(found.trials, found.analysis, found.rate_hz).score_rows("", "")
    return found, {row["condition"]: row for row in rows}


def assert_right(scores, n_big=6, n_small=6):
    """The bump's mean over 120 to 180 ms is 0.91 of its height."""
    assert (scores["big"]["n_kept"], scores["small"]["n_kept"]) == (n_big, n_small)
    values = [scores[name]["value"] for name in ("big", "small")]
    np.testing.assert_allclose(values, [0.91 * 20, 0.91 * 8], atol=2)


def write_edf(path, data, unit="uV", per_uv=1.0, status=None):
    """EDF+D if it has breaks. With ``status``, BioSemi's BDF, whose notes are only bad spans."""
    is_bdf, n_records = status is not None, len(data.values_uv) // data.rate_hz
    width, top = (3, 2**23 - 1) if is_bdf else (2, 8000)
    clock_s = (lambda sample: sample / data.rate_hz) if is_bdf else data.clock_s
    ends = [f"{sign * top * STEP_UV * per_uv:.7g}" for sign in (-1, 1)]
    if is_bdf:
        top, ends = 8_000_000, ["-1000000", "1000000"]
    signals = [(label, unit, *ends, -top, top, data.rate_hz) for label in data.labels]
    counts = np.round(data.values_uv / STEP_UV).astype("<i4")
    if is_bdf:
        signals.append(("Status", "Boolean", *[-(2**23), 2**23 - 1] * 2, data.rate_hz))
        counts = np.column_stack([counts, status]).astype("<i4")
    signals.append((f"{'B' if is_bdf else 'E'}DF Annotations", "", -1, 1, -32768, 32767, 200))
    kind = "BDF+C" if is_bdf else "EDF+D" if data.joins else "EDF+C"
    fields = [("X X X X", 80), ("Startdate X X X X", 80), ("01.01.20", 8), ("10.00.00", 8)]
    fields += [(256 * (len(signals) + 1), 8), (kind, 44), (n_records, 8), (1, 8), (len(signals), 4)]
    for place, size in zip(
        (0, 9, 1, 2, 3, 4, 5, 9, 6, 9), (16, 80, *[8] * 5, 80, 8, 32), strict=True
    ):
        fields += [(signal[place] if place < 9 else "", size) for signal in signals]
    content = b"\xffBIOSEMI" if is_bdf else b"0       "
    content += "".join(str(text).ljust(size) for text, size in fields).encode("latin-1")
    notes = [n for n in data.notes(None) if n[2] is not None and (n[1] or not is_bdf)]
    for start in range(0, len(counts), data.rate_hz):
        block = np.ascontiguousarray(counts[start : start + data.rate_hz].T)
        content += block.reshape(-1, 1).view(np.uint8)[:, :width].tobytes()
        text = f"+{clock_s(start):g}\x14\x14\0" + "".join(
            f"+{clock_s(at):.6f}\x15{length / data.rate_hz:.6f}\x14{label}\x14\0"
            for at, length, label in notes
            if start <= at < start + data.rate_hz
        )
        content += text.encode().ljust(200 * width, b"\0")
    return _saved(path, content)


def write_bdf(path, data):
    status = data.line() | 1 << 20 | 1 << 23
    for start in (0, *data.joins):
        status[start : start + 20] |= 1 << 16
    return write_edf(path, data, status=status)


def raw_of(data, kinds="eeg"):
    info = mne.create_info(data.labels, data.rate_hz, kinds)
    raw = mne.io.RawArray(data.values_uv.T * 1e-6, info, verbose="error")
    samples, lengths, texts = zip(*data.notes("EDGE boundary"), strict=True)
    onsets_s, lengths_s = np.array([samples, lengths]) / data.rate_hz
    return raw.set_annotations(mne.Annotations(onsets_s, lengths_s, list(map(str, texts))))


def write_fif(path, data):
    path.parent.mkdir(parents=True, exist_ok=True)
    raw_of(data).save(path, fmt="double", overwrite=True, verbose="error")
    return path


def structs(rows):
    """A MATLAB struct array."""
    return np.array([tuple(row.values()) for row in rows], [(key, object) for key in rows[0]])


def write_set(path, data, /, boundary="boundary", extra=lambda index: {}, **fields):
    events = [
        {"type": text, "latency": at + (0.5 if text == boundary else 1.0), "duration": float(n)}
        | extra(index)
        for index, (at, n, text) in enumerate(data.notes(boundary))
    ]
    content = {"nbchan": len(data.labels), "trials": 1, "pnts": len(data.values_uv), "xmin": 0.0}
    content |= {"srate": float(data.rate_hz), "data": data.values_uv.T, "event": structs(events)}
    content |= {"chanlocs": structs([{"labels": label} for label in data.labels]), "xmax": 1.0}
    path.parent.mkdir(parents=True, exist_ok=True)
    savemat(path, {"EEG": content | fields}, appendmat=False)
    return path


def write_epochs_set(path, data, flags=(), **fields):
    """From -200 to 700 ms around each marker, which ERPLAB's ``flags`` go with."""
    before, length = data.rate_hz // 5, data.rate_hz * 9 // 10
    cut = [data.values_uv[at - before : at - before + length].T for at, _ in data.markers]
    epochs = [
        {"eventtype": code, "eventlatency": 0.0, "eventflag": float(dict(flags).get(index, 0))}
        for index, (_, code) in enumerate(data.markers)
    ]
    shape = {
        "trials": len(cut),
        "pnts": length,
        "xmin": -0.2,
        "xmax": (length - 1 - before) / data.rate_hz,
    }
    content = {"data": np.stack(cut, axis=2), "epoch": structs(epochs)}
    return write_set(path, data, **shape, **content, **fields)


def write_vhdr(path, data):
    pybv.write_brainvision(
        data=data.values_uv.T * 1e-6,
        sfreq=data.rate_hz,
        ch_names=data.labels,
        fname_base=path.stem,
        folder_out=path.parent,
        resolution=1,
        overwrite=True,
    )
    notes = data.renamed(lambda _, code: f"Stimulus,S{code:>3}").notes(
        "New Segment,", "Bad Interval,"
    )
    with path.with_suffix(".vmrk").open("a", encoding="utf-8") as file:
        for number, (at, length, text) in enumerate([(0, 1, "New Segment,"), *notes], start=1):
            file.write(f"Mk{number}={text},{at + 1},{length},0\n")
    return path


def write_bids(path, data):
    """``path`` is the dataset. Its events are all in the table."""
    write(path / "dataset_description.json", json.dumps({"Name": "x", "BIDSVersion": "1.9.0"}))
    stem = path / "sub-1/eeg/sub-1_task-a"
    write_vhdr(
        stem.with_name(f"{stem.name}_eeg.vhdr"),
        Session(data.rate_hz, data.labels, data.values_uv, []),
    )
    rows = [
        f"{at / data.rate_hz}\t{n / data.rate_hz}\t"
        + (f"picture\t{text}" if isinstance(text, int) else f"{text}\tn/a")
        for at, n, text in data.notes()
    ]
    lines = ["onset\tduration\ttrial_type\tvalue", *rows, ""]
    write(stem.with_name(f"{stem.name}_events.tsv"), "\n".join(lines))
    return path


def write_csv(path, data, line=None, header="Marker0"):
    line = data.line() if line is None else line
    rows = zip(data.clock_s(np.arange(len(line))), data.values_uv, line, strict=True)
    lines = [f"{t:.6f},{','.join(map(str, values))},{code}" for t, values, code in rows]
    return write(path, "\n".join([f"time,{','.join(data.labels)},{header}", *lines, ""]))


def write_easy(path, data):
    times_ms = 1e12 + 1000 * data.clock_s(np.arange(len(data.values_uv)))
    info = [f"Number of EEG channels: {len(data.labels)}", f"EEG sampling rate: {data.rate_hz}"]
    info += [f"Channel {i}: {label}" for i, label in enumerate(data.labels, start=1)]
    write(path.with_suffix(".info"), "\n".join(info))
    np.savetxt(path, np.column_stack([data.values_uv * 1000, data.line(1), times_ms]), "%.0f", "\t")
    return path


def xdf_stream(writer, name, kind, channels, rate_hz, values, stamps_s, value_format="float32"):
    """``channels`` is a dictionary of XML fields for each."""
    described = "".join(
        f"<channel>{''.join(f'<{k}>{v}</{k}>' for k, v in own.items())}</channel>"
        for own in channels
    )
    stream = writer.add_stream(
        f"<info><name>{name}</name><type>{kind}</type><channel_count>{len(channels)}</channel_count>"
        f"<nominal_srate>{rate_hz}</nominal_srate><channel_format>{value_format}</channel_format>"
        f"<desc><channels>{described}</channels></desc></info>"
    )
    writer.write_clock_offset(stream, 100, 0)
    for start in range(0, len(values), 97):
        writer.write_samples(stream, values[start : start + 97], stamps_s[start : start + 97])


def write_xdf(path, data, line=None, factor=None, marker_type="Markers", more=lambda writer: None):
    """The markers are in a stream of text, or else are ``line``, a channel of the EEG's."""
    channels = [{"label": label, "unit": "microvolts"} for label in data.labels]
    values, value_format = data.values_uv, "float32"
    if factor:
        channels = [own | {"scaling_factor": factor} for own in channels]
        values, value_format = np.round(values / factor), "int32"
    if line is not None:
        channels, values = [*channels, {"label": "TRG"}], np.column_stack([values, line])
    stamps_s = 100 + data.clock_s(np.arange(len(values)))
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        writer = XdfWriter(file, {})
        xdf_stream(writer, "amp", "EEG", channels, data.rate_hz, values, stamps_s, value_format)
        if line is None:
            texts = [[str(code).encode()] for _, code in data.markers]
            marked_s = stamps_s[[sample for sample, _ in data.markers]]
            xdf_stream(writer, "task", marker_type, [{}], 0, texts, marked_s, "string")
        more(writer)
    return path


def write_cnt(path, data, width=2, counted=True):
    n_channels, counts = len(data.labels), np.round(data.values_uv / STEP_UV).astype(f"<i{width}")
    head, start = bytearray(900 + 75 * n_channels), 900 + 75 * n_channels
    struct.pack_into("<H4xH", head, 370, n_channels, data.rate_hz)
    struct.pack_into("<i", head, 864, len(counts) * counted)
    struct.pack_into("<i", head, 886, start + counts.nbytes)
    for channel, label in enumerate(data.labels):
        at = 900 + 75 * channel
        struct.pack_into("10s", head, at, label.encode())
        struct.pack_into("<2f", head, at + 19, channel + 1, channel**2 + 1)
        struct.pack_into("<f8xf", head, at + 59, 204.8, STEP_UV)
    events = b"".join(
        struct.pack("<HBBi", code, 0, 0, start + (sample + 1) * n_channels * width)
        for sample, code in data.markers
    )
    return _saved(
        path, bytes(head) + counts.tobytes() + struct.pack("<Bii", 1, len(events), 0) + events
    )


def write_egi_raw(path, data):
    """Its channels are E1, E2 and so on. An event stays on for three samples."""
    codes = sorted({code for _, code in data.markers})
    joined = np.isin(np.arange(len(data.values_uv)), data.joins)
    flags = [data.line() == code for code in codes] + [joined]
    head = struct.pack(">i6hi", 4, 2020, 1, 1, 10, 0, 0, 0)
    head += struct.pack(">5hih", data.rate_hz, len(data.labels), 1, 0, 0, len(joined), len(flags))
    head += b"".join(f"{code:04}".encode() for code in codes) + b"epoc"
    return _saved(path, head + np.column_stack([data.values_uv, *flags]).astype(">f4").tobytes())


def write_mff(path, data, keys=lambda trial: {}):
    """A HydroCel net of 32, on which the last channel is at Oz."""
    import mffpy
    from mffpy.bin_writer import BinWriter

    began = datetime(2020, 1, 1, 10, tzinfo=UTC)
    values_uv = np.tile(data.values_uv[:, :1], 33).astype(np.float32)
    values_uv[:, 19], values_uv[:, 32] = data.values_uv[:, -1], 0
    samples = BinWriter(data.rate_hz)
    for index, block in enumerate(np.split(values_uv, data.joins)):
        samples.add_block(block.T, offset_us=PAUSE_S * 10**6 if index else None)
    path.parent.mkdir(parents=True, exist_ok=True)
    writer = mffpy.Writer(str(path))
    writer.addxml("fileInfo", recordTime=began)
    writer.add_coordinates_and_sensor_layout("HydroCel GSN 32 1.0")
    writer.addbin(samples)
    writer.write()
    events = "".join(
        f"<event><beginTime>{time.isoformat(timespec='microseconds')}</beginTime>"
        f"<duration>1000</duration><code>{code}</code><keys>"
        + "".join(
            f'<key><keyCode>{key}</keyCode><data dataType="short">{value}</data></key>'
            for key, value in keys(trial).items()
        )
        + "</keys></event>"
        for trial, (sample, code) in enumerate(data.markers)
        for time in [began + timedelta(seconds=float(data.clock_s(sample)))]
    )
    track = f"<name>ECI</name><trackType>STIM</trackType>{events}"
    write(
        path / "Events_ECI.xml",
        f'<eventTrack xmlns="http://www.egi.com/event_mff">{track}</eventTrack>',
    )
    return path


def _saved(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
    return path
