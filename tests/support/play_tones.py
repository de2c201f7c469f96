"""Play tones through the real speaker, and print the stamps of their markers."""

import json
import time

from toddlerp.acquisition import lsl
from toddlerp.paradigms.devices.speaker import Speaker

TONES = ["tone 500 Hz 100 ms", "tone 750 Hz 100 ms"]
speaker, stamps_s = Speaker(None), []
speaker.load(TONES)
start_s = lsl.now_s() + 2
for i, after_s in enumerate([0, 0.3117, 0.7, 0.9533, 1.3, 1.6071]):
    speaker.play(TONES[i % 2], start_s + after_s, 400 + i % 2)
while lsl.now_s() < start_s + 2.5 or len(stamps_s) < 6:
    time.sleep(0.05)
    stamps_s += speaker.started(lsl.now_s())
speaker.close()
print(json.dumps(stamps_s))
