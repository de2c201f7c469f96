"""The scores that a simulated child would get with no noise. None of this uses the pipeline."""

from collections.abc import Iterator

import numpy as np

from toddlerp.erp.arrays import Floats
from toddlerp.erp.settings.analysis import Analysis, Measure, Part
from toddlerp.erp.visit_scores import Row
from toddlerp.simulation.child.simulated_child import SimulatedChild

_STEP_MS = 0.1


def true_scores(child: SimulatedChild, analysis: Analysis) -> Iterator[Row]:
    """Mean amplitude, and the local peak, of each wave that is not lateralised."""
    for part in analysis.all_parts.values():
        for measure in () if part.segments else part.measures:
            times_ms = np.arange(measure.span[0], measure.span[1] + _STEP_MS / 2, _STEP_MS)
            for condition in measure.conditions:
                if (wave_uv := _wave_uv(child, part, measure, condition, times_ms)) is None:
                    continue
                for score, value in _scores(wave_uv, times_ms, measure).items():
                    if score in measure.scores:
                        unit = "ms" if score == "peak_latency" else "uV"
                        yield {
                            "condition": condition,
                            "measure": measure.name,
                            "score": score,
                            "value": value,
                            "unit": unit,
                        }


def _wave_uv(
    child: SimulatedChild, part: Part, measure: Measure, condition: str, times_ms: Floats
) -> Floats | None:
    total_uv = np.zeros((len(times_ms), len(child.cap.layout.channels)))
    for term in part.terms(condition):
        known = [c for c in child.responses.gains if str(c) in part.conditions[term.condition]]
        if term.sides or not known:
            return None
        waves_uv = [
            child.fading.mean_gain(code) * child.responses.waveform_uv(code, times_ms)
            for code in known
        ]
        total_uv += term.weight * np.mean(waves_uv, axis=0)
    if child.cap.reference_column is not None:
        total_uv[:, child.cap.reference_column] = 0

    def mean_uv(names: tuple[str, ...]) -> Floats:
        whole = names in (("all",), ("average",))
        columns = slice(None) if whole else [child.cap.layout.column(name) for name in names]
        mean: Floats = total_uv[:, columns].mean(axis=1)
        return mean

    return mean_uv(measure.channels) - (mean_uv(part.reference.channels) if part.reference else 0)


def _scores(wave_uv: Floats, times_ms: Floats, measure: Measure) -> dict[str, float]:
    scores = dict.fromkeys(("mean_amplitude", "adjusted_mean_amplitude"), float(wave_uv.mean()))
    peak = int(np.argmin(wave_uv) if measure.polarity == "negative" else np.argmax(wave_uv))
    if 0 < peak < len(wave_uv) - 1:
        scores |= {
            "peak_amplitude": float(wave_uv[peak]),
            "peak_latency": round(float(times_ms[peak]), 1),
        }
    return scores
