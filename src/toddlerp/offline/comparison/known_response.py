"""Passing a known response through a visit's own trials, under any settings.

Cleaning is linear up to the threshold. So the response is cleaned once, and added to each cleaned
trial, which is then judged afresh.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from toddlerp.erp.arrays import Flags, Floats
from toddlerp.erp.epoch_grid import PADDING_S
from toddlerp.erp.scores import Scoring, mean_amplitude
from toddlerp.erp.settings.analysis import Analysis, Measure, Part
from toddlerp.erp.trials.channel_rows import ChannelRows
from toddlerp.erp.trials.cleaning import CleanEpoch, clean_trial
from toddlerp.erp.trials.trial import Trial, judge
from toddlerp.erp.visit_scores import ConditionScores, VisitScores

PEAK_UV, SPREAD_M = 10, 0.04
_LEAST_TRUE_UV = 0.5
_TRIALS_A_TURN = 4  # neighbours share their artefacts, so they go to the same half
TrialKey = tuple[int, str, str, int]  # the nth of a code in a run's part
Sides = tuple[int, int] | None


@dataclass(frozen=True, eq=False)
class Trials:
    """One measure's trials in one visit. Each array has a value a trial."""

    true_uv: Floats  # the known response's score, with no noise and no filter
    in_first_half: Flags
    terms: dict[str, list[tuple[float, Flags]]]  # by condition: each term's weight and trials
    # By variant, (3, trials): the score as it is, with the response, and with its opposite.
    scores_uv: dict[str, Floats]  # NaN where rejected


class Probe:
    """The known response of one of the baseline's measures, and the trials that it is added to.

    It is a raised cosine, centred on the window. Later components are slower, so it is as wide
    at half its height as it is late, or as the window is long.
    """

    def __init__(self, results: Sequence[ConditionScores], scores: VisitScores, part: Part) -> None:
        self._measure, keys = results[0].measure, _keys(scores.trials)
        terms = {
            result.condition: [
                (t.term.weight, {(keys[id(v.trial)], t.term.sides) for v in t.verdicts})
                for t in result.terms
            ]
            for result in results
        }
        listed = {row for own in terms.values() for _, rows in own for row in rows}
        sides = dict.fromkeys(t.term.sides for result in results for t in result.terms)
        self._rows = [(k, s) for s in sides for k in keys.values() if (k, s) in listed]
        example = next(v.trial for result in results for v in result.verdicts if v.kept)
        assert example.epoch
        channels, scoring = example.epoch.channels, results[0].scoring
        self._maps = {s: _scalp_map(self._measure, s, channels) for s in sides}
        true_uv = {s: self._true_uv(example, channels, scoring, part, s) for s in sides}
        self.trials = Trials(
            np.array([true_uv[s] for _, s in self._rows]),
            np.arange(len(self._rows)) // _TRIALS_A_TURN % 2 == 0,
            {
                name: [(w, np.array([row in rows for row in self._rows])) for w, rows in own]
                for name, own in terms.items()
            },
            {},
        )

    def try_under(self, variant: str, scores: VisitScores, analysis: Analysis, bare: bool) -> None:
        """Add a variant's scores to `trials`. ``bare`` epochs were filtered elsewhere."""
        alike = (r for r in scores.conditions if r.measure.name == self._measure.name)
        result = next((r for r in alike if r.condition in self.trials.terms), None)
        if result is None or result.measure.band_hz:
            return
        part, mostly_bad = analysis.all_parts[result.part], scores.mostly_bad_by_part[result.part]
        by_key = {
            (run, code, nth): trial
            for trial, (run, name, code, nth) in zip(
                scores.trials, _keys(scores.trials).values(), strict=True
            )
            if name == result.part
        }
        wave_uv = self._wave_uv(result.scoring, part, filtered=not bare)
        found = np.full((3, len(self._rows)), np.nan)
        for column, ((run, _, code, nth), sides) in enumerate(self._rows):
            if not (trial := by_key.get((run, code, nth))) or not (epoch := trial.epoch):
                continue
            sizes = [self._maps[sides].get(label, 0) for label in epoch.channels.labels]
            for row, sign in enumerate((0, 1, -1)):
                added = _with_response(epoch, sign * np.outer(sizes, wave_uv), part)
                verdict = judge(
                    replace(trial, epoch=added), result.measure, part, mostly_bad, sides
                )
                if (own_uv := verdict.waveform_uv) is not None:
                    found[row, column] = mean_amplitude(own_uv[None], result.scoring)[0]
        self.trials.scores_uv[variant] = found

    def _true_uv(
        self, trial: Trial, channels: ChannelRows, scoring: Scoring, part: Part, sides: Sides
    ) -> float:
        sizes = [self._maps[sides].get(label, 0) for label in channels.labels]
        alone_uv = np.outer(sizes, self._wave_uv(scoring, part, filtered=False))
        alone = replace(trial, epoch=CleanEpoch(alone_uv, {}, channels, None))
        wave_uv = judge(alone, self._measure, part, (), sides).waveform_uv
        assert wave_uv is not None
        return float(mean_amplitude(wave_uv[None], scoring)[0])

    def _wave_uv(self, scoring: Scoring, part: Part, filtered: bool) -> Floats:
        grid, (start_ms, end_ms) = scoring.grid, self._measure.span
        centre_ms, padding = (start_ms + end_ms) / 2, round(PADDING_S * grid.rate_hz)
        samples = np.arange(grid.first - padding, grid.last + padding + 1)
        away = (samples * 1000 / grid.rate_hz - centre_ms) / max(centre_ms, end_ms - start_ms)
        stretch_uv = PEAK_UV * np.cos(np.pi / 2 * np.clip(away, -1, 1)) ** 2
        if filtered:
            one, onset = ChannelRows.plain(["any"]), padding - grid.first
            mains_hz = part.filter.mains_hz or 50
            epoch = clean_trial(stretch_uv[None], onset, grid.rate_hz, part, one, mains_hz)
            return np.asarray(epoch.eeg_uv[0], float)
        epoch_uv = stretch_uv[padding:-padding]
        return np.asarray(epoch_uv - epoch_uv[grid.window(scoring.baseline_ms)].mean())


def probes(scores: VisitScores, analysis: Analysis) -> Iterator[tuple[tuple[str, str], Probe]]:
    """By part and measure, for each ERP that has a kept trial and can show a response."""
    measures: dict[tuple[str, str], list[ConditionScores]] = {}
    for result in scores.conditions:
        measures.setdefault((result.part, result.measure.name), []).append(result)
    for key, results in measures.items():
        if not results[0].measure.band_hz and any(result.n_kept for result in results):
            probe = Probe(results, scores, analysis.all_parts[key[0]])
            if np.abs(probe.trials.true_uv).min() >= _LEAST_TRUE_UV:
                yield key, probe


def _keys(trials: Sequence[Trial]) -> dict[int, TrialKey]:
    """What names a trial under any settings, by its `id`."""
    seen: Counter[tuple[int, str, str]] = Counter()
    keys = {}
    for trial in trials:
        seen[kind := (trial.run, trial.part, trial.code)] += 1
        keys[id(trial)] = (*kind, seen[kind])
    return keys


def _scalp_map(measure: Measure, sides: Sides, channels: ChannelRows) -> dict[str, float]:
    """By label: full at the measure's channels, and falling off with the distance from them."""
    sizes, places = np.zeros(len(channels.labels)), channels.places_m
    for names, weight in measure.sides(sides):
        own = [channels.labels[row] for row in channels.rows(names)]
        centres = np.array([places[label] for label in own if label in places]).reshape(-1, 3)
        for row, label in enumerate(channels.labels):
            near_m = np.linalg.norm(centres - places[label], axis=1) if label in places else []
            away_m = 0 if label in own else min(near_m, default=np.inf)
            sizes[row] += weight * np.exp(-0.5 * (away_m / SPREAD_M) ** 2)
    if channels.flat_by_design is not None:
        sizes -= sizes[channels.flat_by_design]
    return dict(zip(channels.labels, sizes.tolist(), strict=True))


def _with_response(epoch: CleanEpoch, response_uv: Floats, part: Part) -> CleanEpoch:
    eeg_uv, over = epoch.eeg_uv + response_uv, f"over {part.artifacts.max_abs_uv:g} uV"
    passes = np.abs(eeg_uv).max(axis=1) <= part.artifacts.max_abs_uv
    bad = {epoch.channels.labels[row]: over for row in np.flatnonzero(~passes)}
    bad |= {label: why for label, why in epoch.bad.items() if why != over}
    return replace(epoch, eeg_uv=eeg_uv, bad=bad)
