"""Reads damaged files of every format under a cap on memory, and prints what went wrong.

`python -m tests.support.fuzzing FOLDER N [SEED]` tries N files of each kind. It needs POSIX.
"""

import faulthandler
import random
import re
import resource
import signal
import sys
import time
import traceback
import warnings
from collections import Counter
from dataclasses import replace
from pathlib import Path

from tests.support import formats
from tests.support.builders import write
from toddlerp import UserError, inspect_recording

MOST_BYTES, MOST_CPU_S = 2 * 2**30, 10
_NUMBERS = [b"0", b"-1", b"99999999", b"1e300", b"nan", b"inf", b"1e-300", b"", b"2147483647"]
_MARKS = [b'"', b"\n", b",", b"\t", b"\0", b"\x14", b"\xff\xff\xff\x7f", b"\xff" * 8, b"{", b"<"]


class TooSlow(BaseException):
    """Not an `Exception`, which a reader might catch."""


def targets(folder):
    """Each file to damage, with the path to read afterwards."""
    data = formats.session(rate_hz=100, labels=("Cz", "Oz"), seconds=5)
    data = replace(data, joins=[300], bad=[(130, 9)])
    as_json = data.renamed(lambda trial, code: f'{{"n": {trial}, "code": {code}}}')
    for name, writer in {
        "a.edf": formats.write_edf,
        "a.bdf": formats.write_bdf,
        "a.csv": formats.write_csv,
        "a.easy": formats.write_easy,
        "a.xdf": lambda path, _: formats.write_xdf(path, as_json, factor=0.125),
        "line.xdf": lambda path, data: formats.write_xdf(path, data, data.line()),
        "a.cnt": lambda path, data: formats.write_cnt(path, data, 4, counted=False),
        "a.raw": formats.write_egi_raw,
        "a.vhdr": formats.write_vhdr,
        "a.set": formats.write_set,
        "epochs.set": formats.write_epochs_set,
        "a_raw.fif": formats.write_fif,
    }.items():
        path = writer(folder / name.replace(".", "-") / name, data)
        yield path, path
        if name == "a.easy":
            yield path.with_suffix(".info"), path
        if name == "a.vhdr":
            yield path.with_suffix(".vmrk"), path
    eeg = formats.write_bids(folder / "bids", data) / "sub-1/eeg"
    channels = write(eeg / "sub-1_task-a_channels.tsv", "name\ttype\tstatus\nCz\tEEG\tbad\n")
    for table in (eeg / "sub-1_task-a_events.tsv", channels):
        yield table, eeg / "sub-1_task-a_eeg.vhdr"
    text = 'run,trial,start_s,end_s,channel,reason\n1,2,,,,"a, b"\n,,1.5,2,Oz,c\n'
    yield write(folder / "a-edf/exclusions.csv", text), folder / "a-edf/a.edf"


def damaged(content, rng):
    content = bytearray(content)
    for _ in range(rng.choice([1, 1, 2, 5])):
        at = rng.randrange(min(len(content), rng.choice([300, 1500, 10**9])) or 1)
        kind = rng.randrange(6)
        if kind < 2 and (number := re.compile(rb"[\d.]+ *").search(content, at)):
            new = rng.choice(_NUMBERS)
            content[slice(*number.span())] = new.ljust(len(number[0])) if kind else new
        elif kind == 2:
            mark = rng.choice(_MARKS)
            content[at : at + len(mark)] = mark
        elif kind == 3:
            content[at : at + 4] = rng.randbytes(4)
        elif kind == 4:
            del content[at : at + rng.choice([1, 50, 10**9])]
        else:
            content[at:at] = content[at : at + rng.randrange(200)]
    return bytes(content)


def fuzz(folder, n_each, seed):
    def give_up(*_):
        raise TooSlow

    signal.signal(signal.SIGVTALRM, give_up)
    outcomes, longest_s = Counter(), 0.0
    analysis = formats.analysis_of()
    for target, path in list(targets(folder)):
        sound = target.read_bytes()
        inspect_recording(path)  # so that no import is timed
        for number in range(n_each):
            target.write_bytes(damaged(sound, random.Random(f"{seed} {target.name} {number}")))
            began_s = time.process_time()
            signal.setitimer(signal.ITIMER_VIRTUAL, MOST_CPU_S)
            try:
                inspect_recording(path)
                formats.scored(path, analysis)
                outcomes["read"] += 1
            except UserError as error:
                is_memory = "MemoryError" in "".join(traceback.format_exception(error))
                outcomes["failed" if is_memory else "refused"] += 1
                if is_memory:
                    print(target.name, number, error, flush=True)
            except (Exception, TooSlow):
                outcomes["failed"] += 1
                print(target.name, number, traceback.format_exc(limit=-3), flush=True)
            signal.setitimer(signal.ITIMER_VIRTUAL, 0)
            longest_s = max(longest_s, time.process_time() - began_s)
        target.write_bytes(sound)
    print(f"{dict(outcomes)}; the slowest took {longest_s:.2f} s of CPU")
    return outcomes


if __name__ == "__main__":
    resource.setrlimit(resource.RLIMIT_DATA, (MOST_BYTES, MOST_BYTES))
    faulthandler.enable()
    warnings.simplefilter("ignore")
    counts = fuzz(Path(sys.argv[1]), int(sys.argv[2]), "".join(sys.argv[3:]))
    sys.exit(bool(counts["failed"]) or not (counts["read"] and counts["refused"]))
