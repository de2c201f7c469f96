"""Play a muse-lsl table with mne-lsl's player. Arguments: the table, the stream's name."""

import sys

import mne
import numpy as np
import pandas as pd
from mne_lsl.player import PlayerLSL

RATE_HZ, LEAD_S = 256, 8
table = pd.read_csv(sys.argv[1])
# The player waits for nobody, so NaN, which is no EEG, covers the time that connecting takes.
padding = ((0, 0), (LEAD_S * RATE_HZ, 3 * RATE_HZ))
volts = np.pad(table.iloc[:, 1:6].to_numpy().T * 1e-6, padding, constant_values=np.nan)
raw = mne.io.RawArray(volts, mne.create_info(list(table.columns[1:6]), RATE_HZ, "eeg"))
rows = np.flatnonzero(table.Marker0)
codes = table.Marker0.to_numpy(int)[rows].astype(str)
raw.set_annotations(mne.Annotations(LEAD_S + rows / RATE_HZ, 0, codes))
with PlayerLSL(raw, chunk_size=32, n_repeat=1, name=sys.argv[2], annotations=True):
    sys.stdin.read()
