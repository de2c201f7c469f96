"""Gaze-contingent toddler EEG, with live trial counts and standardized measurement error.

The names in ``__all__`` are the public API. Every other module is internal and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from toddlerp.errors import UserError

if TYPE_CHECKING:
    from toddlerp.offline.bids.writing.export import export_bids
    from toddlerp.offline.cluster.run import cluster_test
    from toddlerp.offline.reliability.internal_consistency import reliability
    from toddlerp.offline.reliability.retest import retest
    from toddlerp.offline.reliability.study.layout import Layout
    from toddlerp.offline.scoring.analyze import analyze
    from toddlerp.offline.scoring.compare import compare
    from toddlerp.recordings.inspection import inspect_recording
    from toddlerp.simulation.study import simulate

__version__ = "0.1.0"
__all__ = [
    "Layout",
    "UserError",
    "__version__",
    "analyze",
    "cluster_test",
    "compare",
    "export_bids",
    "inspect_recording",
    "reliability",
    "retest",
    "simulate",
]

# Loaded on first use, so that `toddlerp --help` does not wait for NumPy.
_HOMES = {
    "export_bids": "toddlerp.offline.bids.writing.export",
    "simulate": "toddlerp.simulation.study",
    "cluster_test": "toddlerp.offline.cluster.run",
    "compare": "toddlerp.offline.scoring.compare",
    "reliability": "toddlerp.offline.reliability.internal_consistency",
    "retest": "toddlerp.offline.reliability.retest",
    "Layout": "toddlerp.offline.reliability.study.layout",
    "analyze": "toddlerp.offline.scoring.analyze",
    "inspect_recording": "toddlerp.recordings.inspection",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'toddlerp' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
