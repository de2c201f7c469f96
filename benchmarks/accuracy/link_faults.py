"""Is a known response right, or flagged, after links that mix every fault at random sizes?"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.poor_links import (
    PEAK_MS,
    Sender,
    losing,
    scored,
    true_amplitude_uv,
    write_recording,
)
from toddlerp.simulation.devices.eeg_link import LinkHabits

N_POOR, N_SOUND = 200, 50


def drawn(seed, is_sound):
    """A sound link may deliver late and in bursts, but it stamps truly and loses nothing."""
    random = np.random.default_rng([seed, is_sound])
    rate_hz, seconds = (250, 500, 1000)[seed % 3], 90

    def perhaps(share):
        return not is_sound and random.random() < share

    stamping = random.choice(["device", "arrival", "clumped", "counting"], p=[0.2, 0.3, 0.15, 0.35])
    # Far enough apart that they never overlap.
    starts_s = random.choice(np.arange(5, seconds - 5, 2.0), random.integers(1, 9), replace=False)
    starts_s = (starts_s + random.uniform(0, 1, len(starts_s)))[: None if perhaps(0.7) else 0]
    lengths_s = np.exp(random.uniform(np.log(0.03), np.log(0.5), starts_s.size))
    habits = LinkHabits(
        "device" if is_sound else str(stamping),
        chunk=round(rate_hz * random.uniform(0.01, 0.08)),
        jitter_s=random.uniform(0, 0.002) * (random.random() < 0.5),
        lateness_s=np.exp(random.uniform(np.log(0.001), np.log(0.04))),
        stalls_per_s=random.uniform(0, 0.5),
        longest_stall_s=random.uniform(0.05, 0.4),
        is_lost=losing(np.column_stack([starts_s, starts_s + lengths_s])),
        filling=str(random.choice(["held", "zero", "line"])) if perhaps(0.35) else None,
    )
    restart_s = random.uniform(20, 70) if perhaps(0.3) else np.inf
    drift = random.uniform(-0.0015, 0.0015)
    return Sender(habits, rate_hz, drift, seconds, restart_s, perhaps(0.3), seed)


def outcome(folder, seed, is_sound):
    sender = drawn(seed, is_sound)
    amplitude_uv, latency_ms, run = scored(write_recording(Path(folder, "run.xdf"), sender))
    timing = run.timing()
    amplitude_error = (amplitude_uv or np.nan) / true_amplitude_uv(sender.rate_hz) - 1
    latency_error_ms = (latency_ms or np.nan) - PEAK_MS
    is_counted_once = len(run.trials) == len(sender.onsets_s)
    return {
        "seed": seed,
        "stamping": sender.habits.stamping,
        "amplitude_error": amplitude_error,
        "latency_error_ms": latency_error_ms,
        "right": abs(amplitude_error) <= 0.05 and abs(latency_error_ms) <= 4 and is_counted_once,
        "flagged": timing.verdict == "doubtful",
        "gaps": timing.n_gaps + timing.n_fills,
        "kept": np.mean([not trial.reason for trial in run.trials]),
    }


def main():
    with tempfile.TemporaryDirectory() as folder:
        poor = pd.DataFrame(outcome(folder, seed, False) for seed in range(N_POOR))
        sound = pd.DataFrame(outcome(folder, seed, True) for seed in range(N_SOUND))
    for name, table in (("poor", poor), ("sound", sound)):
        print(f"{len(table)} {name} links, simulated")
        print(pd.crosstab(table.stamping, [table.right, table.flagged], margins=True))
        right = table[table.right]
        print(
            f"Where right, the worst errors are {right.amplitude_error.abs().max():.1%} and "
            f"{right.latency_error_ms.abs().max():.1f} ms. {table.kept.mean():.1%} of trials kept."
        )
    print(f"Sound links with a false gap: {(sound.gaps > 0).sum()}")
    print(poor[~poor.right].round(3).to_string())


if __name__ == "__main__":
    main()
