"""Send a muse-lsl table as NIC would: pylsl alone, NIC's header layout, and echoed markers.

Arguments: the table, the streams' prefix, the speed.
"""

import sys
import time

import numpy as np
import pandas as pd
import pylsl

RATE_HZ = 256
path, prefix, speed = sys.argv[1], sys.argv[2], float(sys.argv[3])
table = pd.read_csv(path)
values_uv, codes = table.iloc[:, 1:6].to_numpy("float32"), table.Marker0.to_numpy(int)

info = pylsl.StreamInfo(f"{prefix}-EEG", "EEG", 5, RATE_HZ, "float32", f"{prefix}-eeg")
for number in range(1, 6):
    info.desc().append_child("channel").append_child_value("name", f"Ch{number}")
eeg = pylsl.StreamOutlet(info)
markers, echo = (
    pylsl.StreamOutlet(pylsl.StreamInfo(name, "Markers", 1, 0, "int32", name))
    for name in (f"{prefix}-Markers", f"{prefix}-Echo")
)
assert eeg.wait_for_consumers(120) and markers.wait_for_consumers(120)

start_s = pylsl.local_clock()
for first in range(0, len(table), 32):
    rows = np.arange(first, min(first + 32, len(table)))
    time.sleep(max(start_s + rows[-1] / RATE_HZ / speed - pylsl.local_clock(), 0))
    eeg.push_chunk(values_uv[rows], start_s + rows[-1] / RATE_HZ)
    for row in rows[codes[rows] != 0]:
        for outlet in (markers, echo):
            outlet.push_sample([codes[row]], start_s + row / RATE_HZ)
print("Sent.", flush=True)
sys.stdin.read()  # the outlets must outlive the recorder
