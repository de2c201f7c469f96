"""Each method's true error, with a known response added to real children's EEG.

Every placement of the trials is scored twice, with the responses and without: the difference
gives the bias, free of the noise. The trials are then dealt to the two conditions afresh, many
times, which gives the spread of the error and the SME that goes with it. The adjustment's
constants were chosen on every other child, from the first on; the rest are "held out".
"""

import sys
from dataclasses import replace
from functools import cache
from random import Random
from unittest.mock import patch

import numpy as np
import pandas as pd
from scipy import stats

from benchmarks import known_response as known
from benchmarks.known_response import ADJUSTED, EFFECT_UV, PLAIN, added, estimates, scored
from benchmarks.real_children import GROUPS, files_of, read_child
from toddlerp.erp.visit_scores import score_visit
from toddlerp.paradigms.task_settings import FastErpSettings
from toddlerp.paradigms.tasks.fasterp_order import plan_blocks

N_DEALS, TARGET_UV = 300, 3.0
FIGURES = ("true error, uV", "over plain", "as first dealt", "bias, %", "SME over true error")
DIFFERENCE = known.analysis(["a-b"], bootstrap={"draws": 100})


@cache
def children(group, channels=known.EIGHT):
    eegs = [read_child(path) for path in files_of(group)]
    return [known.on_channels(eeg, channels) if channels else eeg for eeg in eegs]


def placements(n_each, channels=known.EIGHT):
    for index, group in enumerate(GROUPS):
        for child, eeg in enumerate(children(group, channels)):
            for number in range(n_each):
                random = np.random.default_rng([index, child, number])
                yield {"group": group, "child": child}, eeg, random


def with_drift(eeg, random):
    """On each channel: a random walk of 10 µV in a second, and a slope of up to 20 µV a second."""
    rate_hz, shape = eeg.layout.rate_hz, eeg.values_uv.shape
    steps_uv = random.normal(random.uniform(-20, 20, shape[1]) / rate_hz, 10 / rate_hz**0.5, shape)
    return replace(eeg, values_uv=eeg.values_uv + steps_uv.cumsum(axis=0))


def errors(eeg, random, n_trials=48, drift=False, blinks=(0, 0), settings=DIFFERENCE):
    """A row for each score. ``blinks`` are the shares of each condition's trials that have one."""
    eeg = with_drift(eeg, random) if drift else eeg
    onsets = known.random_onsets(eeg, 2 * n_trials, random)
    codes = random.permutation(np.repeat([1, 2], n_trials))
    null = added(eeg, onsets, known.face_uv)
    full = added(null, onsets[codes == 1], known.effect_uv)
    full = added(
        full, onsets[random.random(len(codes)) < np.take(blinks, codes - 1)], known.blink_uv
    )
    without, result = (scored(each, onsets, codes, settings).conditions[0] for each in (null, full))
    for before, estimate in zip(without.estimates, result.estimates, strict=True):
        if estimate.sme is None or before.sme is None:
            continue
        first, second = (term.values for term in result.terms_of(estimate.score))
        dealt = random.permuted(np.tile(np.r_[first - EFFECT_UV, second], (N_DEALS, 1)), axis=1)
        a, b = np.split(dealt, [len(first)], axis=1)
        yield {
            "score": estimate.score,
            "variance": np.mean((a.mean(axis=1) - b.mean(axis=1)) ** 2),
            "squared_error": (estimate.value - EFFECT_UV) ** 2,
            "squared_sme": estimate.sme**2,
            "bias": estimate.value - before.value - EFFECT_UV,
            "warned": "less precise" in estimate.note,
        }


def figures(variance, squared_error, squared_sme, bias):
    """Each is (..., children, scores). Gives (..., scores, figures), in the order of `FIGURES`."""
    variance, squared_error, squared_sme, bias = (
        each.mean(axis=-2) for each in (variance, squared_error, squared_sme, bias)
    )
    error, first = np.sqrt(variance + bias**2), np.sqrt(squared_error)
    found = error, error / error[..., :1], first / first[..., :1], 100 * bias / EFFECT_UV
    return np.stack([*found, np.sqrt(squared_sme) / error], axis=-1)


def report(title, rows, held_out=False):
    table = pd.DataFrame(rows)
    print(f"\n{title} [95% interval over children]")
    for group, own in table.groupby("group"):
        by_child = own.drop(columns="group").groupby(["child", "score"], sort=False).mean()
        by_child = by_child.unstack(sort=False).dropna()
        samples = {"held out": by_child[by_child.index % 2 == 1]} if held_out else {}
        for name, sample in ({"all": by_child} | samples).items():
            parts = [
                sample[c].to_numpy() for c in ("variance", "squared_error", "squared_sme", "bias")
            ]
            draws = np.random.default_rng(0).integers(len(sample), size=(2000, len(sample)))
            found, drawn = figures(*parts), figures(*(each[draws] for each in parts))
            low, high = np.percentile(drawn, [2.5, 97.5], axis=0)
            texts = np.vectorize("{:.2f} [{:.2f}, {:.2f}]".format)(found, low, high)
            print(f"{group}, {name} ({len(sample)})")
            print(pd.DataFrame(texts, sample["bias"].columns, FIGURES).to_string())
        if ADJUSTED in set(own.score):
            variances, n_placed = by_child["variance"], (own.score == PLAIN).sum()
            print(
                f"adjusted is worse in {(variances[ADJUSTED] > variances[PLAIN]).sum()} children; "
                f"of {n_placed} placements it was given in {(own.score == ADJUSTED).sum()}, and "
                f"said to be less precise in {own.warned.sum()}"
            )


def scenario(n_each, **options):
    return pd.DataFrame(
        who | row
        for who, eeg, random in placements(n_each)
        for row in errors(eeg, random, **options)
    )


def main():
    report("48 trials a condition", scenario(4), held_out=True)


def hard():
    report("With slow drift", scenario(2, drift=True))
    report("15 trials a condition", scenario(4, n_trials=15))
    report("A blink after 30% of the stimuli", scenario(2, blinks=(0.3, 0.3)))
    report("A blink after 40% of one condition, 20% of the other", scenario(2, blinks=(0.4, 0.2)))


def false_positives():
    """No effect. Each run deals the codes afresh, and is scored and tested from its own SME."""
    found = []
    for who, eeg, random in placements(2):
        onsets = known.random_onsets(eeg, 96, random)
        trials = known.cut(added(eeg, onsets, known.face_uv), onsets, [1] * 96, DIFFERENCE)
        for _ in range(56 if who["group"] == "infants" else 28):
            codes = random.permutation(np.repeat(["1", "2"], 48))
            dealt = [replace(t, code=str(code)) for t, code in zip(trials, codes, strict=True)]
            result = score_visit(dealt, DIFFERENCE, eeg.layout.rate_hz).conditions[0]
            estimate, limit = result.estimates[1], stats.t.ppf(0.975, result.n_kept - 2)
            is_positive = bool(estimate.sme and abs(estimate.value / estimate.sme) > limit)
            row = who | {"positive": is_positive, "refused": estimate.sme is None}
            if estimate.sme:
                row |= {each.score: each.value**2 for each in result.estimates}
            found.append(row)
    by_group = pd.DataFrame(found).groupby("group")
    print("\nFalse positives of a t test at .05 on the adjusted difference")
    means = by_group.mean().assign(runs=by_group.size())
    means["error over plain"] = np.sqrt(means[ADJUSTED] / means[PLAIN])
    print(means[["runs", "positive", "refused", "error over plain"]].round(4))


def fasterp():
    """FastERP's own order, where faces run for at most three, and responses overlap."""
    settings = known.analysis(["a", "c", "a-b"], bootstrap={"draws": 100})
    rows = []
    for who, eeg, random in placements(4):
        n_trials = min(int(len(eeg.values_uv) / eeg.layout.rate_hz / 1.06) - 2, 288)
        blocks = plan_blocks(FastErpSettings(), Random(int(random.integers(2**31))))
        shown = np.array([stimulus.on_code for block in blocks for stimulus in block])[:n_trials]
        codes = np.select([shown < 320, shown == 330], [1 + shown % 2, 3])
        onsets = known.random_onsets(eeg, n_trials, random)
        full = added(eeg, onsets[shown < 320], known.face_uv)
        full = added(full, onsets[shown >= 320], lambda ms: 20 * known.bump(ms, 120, 20))
        full = added(full, onsets[codes == 1], known.effect_uv)
        without, found = (
            estimates(scored(each, onsets[codes > 0], codes[codes > 0], settings))
            for each in (eeg, full)
        )
        minutes = (onsets[-1] - onsets[0]) / eeg.layout.rate_hz / 60
        for condition in ("a", "c", "a-b"):
            plain, adjusted = (condition, PLAIN), (condition, ADJUSTED)
            row = who | {"condition": condition, "given": found[adjusted].sme is not None}
            if found[adjusted].sme and without[adjusted].sme:
                moved = {key: found[key].value - without[key].value for key in (plain, adjusted)}
                row["bias"] = moved[adjusted] - moved[plain]
                row["sme_ratio"] = found[adjusted].sme / found[plain].sme
                for name, key in (("plain", plain), ("adjusted", adjusted)):
                    row[name] = minutes * (found[key].sme / TARGET_UV) ** 2
            rows.append(row)
    by_child = pd.DataFrame(rows).groupby(["group", "condition", "child"]).mean()
    groups = by_child.groupby(["group", "condition"])
    print("\nFastERP's order (a: upright faces, b: inverted, c: checkerboards)")
    print("bias: of the adjusted score against the plain one, in uV")
    print(groups[["given", "bias", "sme_ratio"]].mean().assign(bias_se=groups.bias.sem()).round(3))
    print(f"Minutes of FastERP to an SME of {TARGET_UV:g} uV on the inversion effect, projected")
    minutes = by_child.xs("a-b", level="condition")[["plain", "adjusted"]].groupby("group")
    print(minutes.quantile([0.25, 0.5, 0.75]).round(1))


def interpolation():
    """P7 is dead. Splines are forced on the eight channels too, where they are not offered."""
    plain = {"scores": [PLAIN]}
    methods = {
        "P8 alone": known.analysis(["a-b"], plain | {"max_bad_share": 0.5}),
        "splines": known.analysis(["a-b"], plain, artifacts={"interpolate": True}),
    }
    limits = {"LEAST_CHANNELS": 8, "LEAST_NEIGHBOURS": 0}
    for channels in (known.EIGHT, None):
        rows = []
        for who, eeg, random in placements(1, channels):
            seed = random.integers(2**31)
            for name, settings in methods.items():
                with (
                    patch.multiple("toddlerp.erp.trials.interpolation", **limits),
                    patch(f"{__name__}.scored", _without_p7),
                ):
                    found = list(errors(eeg, np.random.default_rng(seed), settings=settings))
                rows += [who | row | {"score": name} for row in found]
        report(f"P7 dead, of {len(channels) if channels else 19} channels", rows)


def _without_p7(eeg, *others):
    eeg.values_uv[:, eeg.layout.column("P7")] = 0
    return known.scored(eeg, *others)


if __name__ == "__main__":
    parts = {each.__name__: each for each in (main, hard, false_positives, fasterp, interpolation)}
    for name in sys.argv[1:] or parts:
        parts[name]()
