"""A finished test, and its tables."""

from dataclasses import dataclass

from toddlerp.erp.arrays import Flags, Floats
from toddlerp.erp.inclusion import Inclusion
from toddlerp.erp.visit_scores import Row
from toddlerp.offline.cluster.comparison import Comparison, trial_counts
from toddlerp.offline.cluster.effect_sizes import Effect
from toddlerp.offline.cluster.inputs.shared_channels import Cap
from toddlerp.offline.cluster.inputs.visit import Domain, Visit
from toddlerp.offline.cluster.permutation import Method, Outcome
from toddlerp.offline.cluster.sample import Sample

SIGN_NAMES = {1: "positive", -1: "negative"}
CLUSTER_COLUMNS = (
    *("sign", "mass", "p", "start_ms", "end_ms", "channels", "d_cluster", "d_max", "d_rectangle"),
    *("start_hz", "end_hz", "max_channel", "max_ms", "max_hz", "n_places", "a", "b", "n_a", "n_b"),
)


@dataclass(frozen=True)
class Findings:
    comparison: Comparison
    method: Method
    domain: Domain
    axis: Floats
    cap: Cap
    neighbours: Flags  # among the tested channels
    neighbours_source: str
    visits: list[Visit]
    sample: Sample
    outcome: Outcome
    effects: list[Effect]  # one for each of the outcome's clusters
    notes: list[str]
    inclusion: Inclusion

    @property
    def largest(self) -> list[Effect]:
        """The leading cluster of each sign that has one, the positive first."""
        leading = {effect.cluster.sign: effect for effect in reversed(self.effects)}
        return [leading[sign] for sign in SIGN_NAMES if sign in leading]

    def channel_names(self, effect: Effect) -> list[str]:
        return [self.cap.tested[index] for index in effect.channels]

    def at(self, point: int) -> str:
        """A time or frequency for reading, without its unit."""
        return f"{round(float(self.axis[point]), 1 if self.domain.unit == 'ms' else 2) + 0.0:g}"

    def span(self, first: int, last: int) -> str:
        return f"{self.at(first)} to {self.at(last)} {self.domain.unit}"

    def cluster_rows(self) -> list[Row]:
        unit = self.domain.unit.lower()
        return [
            {
                **dict.fromkeys(CLUSTER_COLUMNS),
                "sign": SIGN_NAMES[effect.cluster.sign],
                "mass": effect.cluster.mass,
                "p": effect.cluster.p,
                f"start_{unit}": float(self.axis[effect.first_point]),
                f"end_{unit}": float(self.axis[effect.last_point]),
                "channels": " ".join(
                    f'"{name}"' if " " in name else name for name in self.channel_names(effect)
                ),
                "d_cluster": effect.d_cluster,
                "d_max": effect.d_max,
                "d_rectangle": effect.d_rectangle,
                "max_channel": self.cap.tested[effect.max_channel],
                f"max_{unit}": float(self.axis[effect.max_point]),
                "n_places": len(effect.cluster.points),
                "a": self.comparison.sides[0],
                "b": self.comparison.sides[1],
                "n_a": len(self.sample.a),
                "n_b": len(self.sample.b),
            }
            for effect in self.effects
        ]

    def visit_rows(self) -> list[Row]:
        return [
            {
                "subject": visit.subject,
                "session": visit.session,
                "group": visit.group,
                "n_presented": trial_counts(visit)[1],
                "n_kept": trial_counts(visit)[0],
                "included": not visit.left_out,
                "note": visit.left_out or _handling(visit),
            }
            for visit in self.visits
        ]


def _handling(visit: Visit) -> str:
    interpolated = [f"interpolated {visit.interpolated}"] if visit.interpolated else []
    return "; ".join(visit.changes + interpolated)
