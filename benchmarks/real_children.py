"""Real children's EEG, from ../shared/data/children, as background for a known response."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.io import loadmat

from toddlerp.hardware_configs.rig import Rig
from toddlerp.hardware_configs.sites import modern_name
from toddlerp.recordings.readers import read_recording
from toddlerp.recordings.recording import EegLayout, EegSamples
from toddlerp.simulation.child.cap import Cap
from toddlerp.simulation.child.real_background import RealEeg

FOLDER = Path(__file__).parents[2] / "shared/data/children/dev"
GROUPS = {"infants": "*.edf", "schoolchildren": "*.mat"}
BACKGROUNDS = ("simulated", *GROUPS)
# The schoolchildren's files are bare arrays. Their unit is not known, and 0.1 µV is a guess.
_SITES = "Fp1 Fp2 F3 F4 C3 C4 P3 P4 O1 O2 F7 F8 T7 T8 P7 P8 Fz Cz Pz"
_RATE_HZ, _UV_PER_UNIT = 128.0, 0.1


def files_of(group):
    if not (files := sorted(FOLDER.glob(GROUPS[group]))):
        raise SystemExit(f"This benchmark needs the real recordings in {FOLDER}.")
    return files


def read_child(path):
    if path.suffix == ".edf":
        eeg = read_recording(path, Rig()).eeg
        # The recordings were paused, which only the table beside them says.
        breaks = pd.read_csv(FOLDER / "infants.tsv", sep="\t", index_col=0, dtype=str).breaks_s
        breaks_s = map(float, breaks.fillna("")[path.name].split())
        joins = tuple(round(time_s * eeg.layout.rate_hz) for time_s in breaks_s)
        layout = replace(eeg.layout, channels=tuple(map(modern_name, eeg.layout.channels)))
        return replace(eeg, layout=layout, joins=joins)
    values_uv = loadmat(path)[path.stem] * _UV_PER_UNIT
    times_s = np.arange(len(values_uv)) / _RATE_HZ
    return EegSamples(EegLayout(tuple(_SITES.split()), _RATE_HZ), values_uv, times_s, times_s)


def background(group, number):
    """A group's children in turn, on the simulated rig's cap; None for simulated EEG."""
    if group == "simulated":
        return None
    files = files_of(group)
    return _on_cap(files[number % len(files)])


@cache
def _on_cap(path):
    return RealEeg.of(read_child(path), path.name, Cap.of_rig(Rig()))
