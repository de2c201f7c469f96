"""Gaze-contingent toddler EEG, with live trial counts and standardized measurement error.

The names in ``__all__``, here and in `toddlerp.task`, are the public API. Every other module is
internal and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from toddlerp.errors import UserError, VisitError

if TYPE_CHECKING:
    from toddlerp.acquisition.findings import Finding
    from toddlerp.offline.bids.writing.export import export_bids
    from toddlerp.offline.cluster.run import cluster_test
    from toddlerp.offline.comparison.compare import compare
    from toddlerp.offline.overview.run import overview
    from toddlerp.offline.reliability.internal_consistency import reliability
    from toddlerp.offline.reliability.retest import retest
    from toddlerp.offline.reliability.study.layout import Layout
    from toddlerp.offline.reliability.study_power import power
    from toddlerp.offline.scoring.analyze import analyze
    from toddlerp.recordings.draft_analysis import draft_analysis
    from toddlerp.recordings.inspection import inspect_recording
    from toddlerp.simulation.study import simulate
    from toddlerp.visit.events import Alarm, End, Progress, Question, VisitState
    from toddlerp.visit.handle import Visit
    from toddlerp.visit.starting import start_visit

__version__ = "0.2.0"
__all__ = [
    "Alarm",
    "End",
    "Finding",
    "Layout",
    "Progress",
    "Question",
    "UserError",
    "Visit",
    "VisitError",
    "VisitState",
    "__version__",
    "analyze",
    "cluster_test",
    "compare",
    "draft_analysis",
    "export_bids",
    "inspect_recording",
    "overview",
    "power",
    "reliability",
    "retest",
    "simulate",
    "start_visit",
]

# Loaded on first use, so that `toddlerp --help` does not wait for NumPy.
_HOMES = {
    "start_visit": "visit.starting",
    "Visit": "visit.handle",
    **dict.fromkeys(("Alarm", "End", "Progress", "Question", "VisitState"), "visit.events"),
    "Finding": "acquisition.findings",
    "simulate": "simulation.study",
    "analyze": "offline.scoring.analyze",
    "overview": "offline.overview.run",
    "compare": "offline.comparison.compare",
    "reliability": "offline.reliability.internal_consistency",
    "power": "offline.reliability.study_power",
    "retest": "offline.reliability.retest",
    "Layout": "offline.reliability.study.layout",
    "cluster_test": "offline.cluster.run",
    "export_bids": "offline.bids.writing.export",
    "draft_analysis": "recordings.draft_analysis",
    "inspect_recording": "recordings.inspection",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'toddlerp' has no attribute {name!r}")
    return getattr(import_module(f"toddlerp.{_HOMES[name]}"), name)
