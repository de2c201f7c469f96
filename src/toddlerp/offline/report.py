"""report.html: one file, which needs nothing else to be read."""

from base64 import b64encode
from collections import Counter
from collections.abc import Sequence
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from toddlerp import __version__
from toddlerp.erp.analysis import Measure
from toddlerp.erp.sme import DEPENDABLE_TRIALS
from toddlerp.offline.figures import measure_figure
from toddlerp.offline.visit_analysis import VisitResult

_ATTENDED_SHARE = 0.5


def report_section(result: VisitResult) -> dict[str, Any]:
    """What the report shows of one visit. It keeps no EEG, so a study's report stays small."""
    looks = [trial.looking for trial in result.trials if trial.looking is not None]
    return {
        "visit": result.visit,
        "analysis": result.analysis,
        "notes": result.notes,
        "simulated": any(record.simulated for record in result.records),
        "drawn_faces": any(
            getattr(record, "drawn_faces", record.protocol) for record in result.records
        ),
        "rate_hz": result.scores.grid.rate_hz,
        "n_trials": len(result.trials),
        "n_attended": sum(look >= _ATTENDED_SHARE for look in looks) if looks else None,
        "mains_hz": Counter(t.epoch.mains_hz for t in result.trials if t.epoch).most_common(),
        "rig_delays_ms": sorted({rig.delay_ms for rig in result.rigs}),
        "measures": [_measure_section(result, measure) for measure in result.analysis.all_measures],
    }


def _measure_section(result: VisitResult, measure: Measure) -> dict[str, Any]:
    conditions = [scores for scores in result.scores.conditions if scores.measure == measure]
    # By trial, since one may belong to several conditions.
    reasons = {(v.trial.run, v.trial.number): v.reason for c in conditions for v in c.verdicts}
    svg = measure_figure(conditions, conditions[0].grid)
    return {
        "settings": measure,
        "figure": "data:image/svg+xml;base64," + b64encode(svg.encode("utf-8")).decode("ascii"),
        "rows": [row for row in result.scores.score_rows("", "") if row["measure"] == measure.name],
        "rejections": Counter(filter(None, reasons.values())).most_common(),
    }


def render_report(sections: Sequence[dict[str, Any]]) -> str:
    environment = Environment(
        loader=PackageLoader("toddlerp.offline", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["g"] = "{:g}".format
    return environment.get_template("report.html.jinja").render(
        sections=sections, version=__version__, dependable_trials=DEPENDABLE_TRIALS
    )
