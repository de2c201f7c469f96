"""Small studies with known truth, written by MNE."""

import json

import mne
import numpy as np
from scipy.ndimage import gaussian_filter1d

from toddlerp.hardware_configs.sites import positions_m

EIGHT = ["Fpz", "Fz", "Cz", "Oz", "C3", "C4", "P7", "P8"]
DENSE = (  # noqa: SIM905
    "Fp1 Fp2 F7 F3 Fz F4 F8 FC5 FC1 FC2 FC6 T7 C3 Cz C4 T8 TP9 CP5 CP1 CP2 CP6 TP10 P7 P3 Pz P4 P8 "
    "PO9 O1 Oz O2 PO10"
).split()


def noise(rng, shape, smoothing=2):
    """Unit variance, and smooth along the last axis."""
    smooth = gaussian_filter1d(rng.normal(size=shape), smoothing, axis=-1, mode="wrap")
    return smooth / smooth.std()


def evoked(uv, condition, channels=EIGHT, rate_hz=100, start_ms=-100, kept=40, bads=()):
    info = mne.create_info(list(channels), rate_hz, "eeg")
    info["bads"] = list(bads)
    return mne.EvokedArray(uv * 1e-6, info, start_ms / 1e3, condition, kept, verbose="error")


def save(folder, subject, evokeds, session="1", presented=50, suffix=""):
    """As `analyze` writes a visit."""
    (folder / "mne").mkdir(parents=True, exist_ok=True)
    described = {"format_version": 1, "subject": subject, "session": session}
    described["n_presented"] = {average.comment: presented for average in evokeds}
    for average in evokeds:
        average.info["description"] = json.dumps(described)
    path = folder / "mne" / f"sub-{subject}_ses-{session}{suffix}-ave.fif"
    mne.write_evokeds(path, evokeds, overwrite=True, verbose="error")
    return path


def child(seed, effect_uv=3.0, channels=EIGHT, rate_hz=100, end_ms=500, **options):
    """Faces exceed houses at the back of the head, around 250 ms."""
    rng = np.random.default_rng(seed)
    times_ms = np.arange(round(-0.1 * rate_hz), round(end_ms / 1e3 * rate_hz) + 1) * 1e3 / rate_hz
    places = positions_m(channels)
    back = np.array([name in places and places[name][1] < -0.035 for name in channels])
    effect = effect_uv * np.outer(back, np.exp(-0.5 * ((times_ms - 250) / 30) ** 2))
    house, face = noise(rng, (2, *effect.shape), rate_hz / 50)
    return [
        evoked(uv, name, channels, rate_hz, **options)
        for name, uv in (("face", face + effect), ("house", house))
    ]


def study(folder, n_children=12, **options):
    for number in range(1, n_children + 1):
        save(folder, f"{number:02}", child(number, **options))
    return folder


def participants(folder, header, rows):
    lines = ["\t".join(map(str, row)) for row in [header, *rows]]
    (folder / "participants.tsv").write_text("\n".join(lines) + "\n", encoding="utf-8")


def spectra(folder, n_children=12, channels=EIGHT):
    """Videos of people double the power at 4 to 6 Hz over Fz and Cz. Returns dB as written."""
    rng = np.random.default_rng(0)
    hz = np.arange(1, 41) / 2
    db = 20 - 10 * np.log10(hz) + noise(rng, (n_children, 2, len(channels), len(hz)), 1)
    db[:, 0] += 3 * np.outer(np.isin(channels, ["Fz", "Cz"]), (hz >= 4) & (hz <= 6))
    lines = ["subject,session,condition,channel,frequency_hz,power_uv2,n_presented,n_kept"]
    lines[0] += ",format_version"
    lines += [
        f"{n + 1:02},1,{('people', 'toys')[c]},{channels[ch]},{hz[f]},{10 ** (value / 10)},90,80,1"
        for (n, c, ch, f), value in np.ndenumerate(db)
    ]
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "spectra.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")
    return db
