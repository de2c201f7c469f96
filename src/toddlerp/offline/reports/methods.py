"""The methods paragraphs, from the settings that visits were really analysed with."""

from collections.abc import Iterator, Sequence

from toddlerp import __version__
from toddlerp.erp.settings.analysis import Measure, Part
from toddlerp.erp.settings.sections import ALL
from toddlerp.offline.reports.wording import counted, joined, score_name, span
from toddlerp.offline.results.visit_results import VisitResults

_DEFINITIONS = {
    "adjusted_mean_amplitude": "The adjusted mean amplitude was a trial's mean amplitude less the "
    "part that the EEG up to its onset predicted, as a randomised trial adjusts for covariates. "
    "The predictors were 16 local means of the measure's last 3 s and its level against the last "
    "16 s, with the like for the last 1.3 s of up to six other channels. Their weights came from "
    "a ridge regression in each visit, on pseudo-trials cut every 125 ms that passed the "
    "threshold, leaving out the 8 s block in which the trial began. Predictions were centred on "
    "the task's kept trials, so the mean of all those was unchanged, and the SME included the "
    "errors of the weights and of that centre. The score is unbiased if a trial's condition is "
    "independent of what came before it. It was withheld where the markers showed blocks, an "
    "oddball or a cue, or the conditions' predictions differed.",
    "peak_amplitude": "Peaks were the largest local peak in the window.",
    "peak_latency": "Peak latency was read after 10-fold spline upsampling.",
    "area_latency": "The 50% area latency halved the area on the component's side of zero.",
    "braintools_peak_latency": "Braintools peaks (Haartsen et al., 2021) were sought in a window "
    "widened by 20 ms on each side if there was none, and had to exceed the baseline's largest.",
    "braintools_peak_amplitude": "A Braintools peak's amplitude was the mean over 60 ms around it.",
    "dtw_direction": "DTW direction compared each average with the grand average of the measure's "
    "conditions together by dynamic time warping; positive values are slower.",
    "band_power": "Absolute power came from a Hann periodogram; bands excluded their upper edge.",
}


def analysis_methods(visits: Sequence[VisitResults]) -> Iterator[str]:
    by_settings: dict[str, list[VisitResults]] = {}
    for visit in visits:
        key = f"{visit.cleaned_elsewhere} {visit.analysis.model_dump_json(exclude={'targets'})}"
        by_settings.setdefault(key, []).append(visit)
    for alike in by_settings.values():
        analysis = alike[0].analysis
        rates = joined(f"{hz:g}" for hz in sorted({visit.rate_hz for visit in alike}))
        delays_ms = sorted({ms for visit in alike for ms in visit.delays_ms})
        opening = (
            f"EEG from {counted(len(alike), 'visit')}, sampled at {rates} Hz, was analysed with "
            f"toddlerp {__version__}."
        )
        if any(delays_ms):
            shifts = joined(map("{:g}".format, delays_ms), "or")
            opening += f" Markers were shifted by {shifts} ms for the equipment's delays."
        for name, part in analysis.all_parts.items():
            lead = f"For the {name} task: " if len(analysis.all_parts) > 1 else ""
            sentences = [*_cleaning(part, alike), *_rejection(part), *map(_measure, part.measures)]
            yield f"{opening} {lead}{' '.join([*sentences, *_differences(part)])}".strip()
            opening = ""
        if edits := " ".join(_edits(alike)):
            yield edits
        used = {row["score"] for visit in alike for row in visit.scores}
        if len(visits) > 1:
            used |= {score for measure in analysis.all_measures for score in measure.scores}
        sme = (
            "Standardized measurement error (SME; Luck et al., 2021) was the standard error of "
            "the single-trial scores"
        )
        if any(row["sme_method"] == "bootstrap" for row in alike[0].scores):
            sme += (
                " where these exist, and otherwise the SD of the score over "
                f"{analysis.bootstrap.draws:,} bootstrapped averages "
                f"(seed {analysis.bootstrap.seed})"
            )
        yield " ".join(
            [*(text for score, text in _DEFINITIONS.items() if score in used), f"{sme}."]
        )


def _edits(visits: Sequence[VisitResults]) -> Iterator[str]:
    if n_ica := sum(bool(visit.facts.get("ica")) for visit in visits):
        yield (
            f"In {counted(n_ica, 'visit')}, independent components (MNE's Infomax, seeded, fitted "
            "to a high-passed copy) were removed before the threshold was applied. The figures "
            "shown live were provisional, since they had no ICA."
        )
    if n_reviewed := sum(bool(visit.facts.get("reviewed")) for visit in visits):
        yield f"The EEG of {counted(n_reviewed, 'visit')} was reviewed by eye, blind to condition."
    if n_later := sum(bool(visit.facts.get("n_unblinded")) for visit in visits):
        yield f"In {n_later}, marks were changed after the scores had been shown."


def _cleaning(part: Part, visits: Sequence[VisitResults]) -> Iterator[str]:
    if part.segments:
        yield f"Contiguous {part.segments.length_s:g} s segments were cut from each span."
    else:
        yield (
            f"Epochs ran from {span(part.epoch.window_ms, 'ms')}, with a baseline of "
            f"{span(part.epoch.baseline_ms, 'ms')}."
        )
    if visits[0].cleaned_elsewhere:
        yield "They had been cleaned by another program, and were not filtered again."
        return
    found_hz = sorted({hz for visit in visits for hz in visit.mains_hz})
    mains_hz = [part.filter.mains_hz] if part.filter.mains_hz else found_hz
    padding = "3 s of its mirror image" if part.filter.mirror_padding else "up to 3 s of EEG"
    yield (
        f"Each was {'detrended and ' if part.filter.detrend_epoch else ''}filtered from "
        f"{span(part.filter.band_hz, 'Hz')} (4th-order Butterworth, forwards and backwards) with "
        f"{padding} on each side, and sines fitted at "
        f"{joined(map('{:g}'.format, mains_hz), 'or') + ' Hz' if mains_hz else 'the mains'} and "
        "its next two harmonics, where below Nyquist, were subtracted."
    )


def _rejection(part: Part) -> Iterator[str]:
    artifacts, reference = part.artifacts, part.reference
    for rule in part.sequence:
        last = "the stimulus" if rule.within == 1 else f"each of the {rule.within} stimuli"
        demands = [f"it was not among the run's first {rule.skip_first}"] * bool(rule.skip_first)
        for codes, verb in ((rule.after, "was"), (rule.not_after, "was not")):
            demands += [f"{last} before it {verb} {joined(codes, 'or')}"] if codes else []
        yield f"A stimulus of {rule.condition} was a trial only if {joined(demands)}."
    yield (
        f"A channel was bad in a trial if it was flat or passed ±{artifacts.max_abs_uv:g} µV, and "
        "in all of a visit's trials if it was bad in 80% of them."
    )
    if artifacts.interpolate:
        yield (
            "In montages of 16 channels or more, a bad channel with three good neighbours was "
            "interpolated by spherical splines (Perrin et al., 1989), trial by trial, unless over "
            "a quarter were bad."
        )
    shares = sorted({measure.max_bad_share for measure in part.measures})
    allowed = "any" if shares == [0] else f"over {joined(map('{:.0%}'.format, shares), 'or')}"
    yield f"A trial was rejected for a measure if {allowed} of its channels were bad."
    if artifacts.min_looking:
        judged = "the segment" if part.segments else "its first 500 ms"
        yield f"So was one with gaze on screen for under {artifacts.min_looking:.0%} of {judged}."
    if artifacts.offset_codes:
        yield f"So was one with no offset marker at {span(artifacts.offset_ms, 'ms')}."
    if reference is None:
        yield "The recording's reference was kept."
    elif reference.is_average:
        yield (
            "Each trial was re-referenced to the average of all channels, with bad ones of known "
            "place estimated by spherical splines, or rejected if over "
            f"{reference.max_bad_share:.0%} were bad."
        )
    else:
        other = f"to {_site(reference.fallback)}, or else " if reference.fallback else ""
        first = _site(reference.channels)
        yield f"Each trial was re-referenced to {first} or, if that was bad, {other}rejected."
        if reference.implicit:
            yield f"{reference.implicit}, the recording's reference, was zero where not stored."


def _site(channels: Sequence[str]) -> str:
    if tuple(channels) == ALL:
        return "all channels"
    return channels[0] if len(channels) == 1 else f"the mean of {joined(channels)}"


def _measure(measure: Measure) -> str:
    if measure.band_hz:
        channels = "all channels" if measure.channels == ALL else joined(measure.channels)
        return f"Power in {measure.name} ({span(measure.span, 'Hz')}) was averaged over {channels}."
    return (
        f"{measure.name} was measured from {span(measure.span, 'ms')} at "
        f"{_site(measure.channels)}, as {joined(map(score_name, measure.scores))}."
    )


def _differences(part: Part) -> Iterator[str]:
    for name, each in part.differences.items():
        if each.plus:
            yield f"The wave {name} was the average of {each.plus} minus that of {each.minus}."
        else:
            side = "contralateral minus the ipsilateral" if each.wave == "difference" else each.wave
            yield f"The wave {name} was the {side} channel's mean of {each.left} and {each.right}."
