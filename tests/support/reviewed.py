"""A small visit of our own to review."""

from tests.offline.bids.studies import FASTERP, add_run, erp, small_analysis
from toddlerp.hardware_configs.rig import load_rig

PROTOCOL = {"order": ["fasterp"], "fasterp": FASTERP | {"checkerboards": 14}}


def write_visit(study, subject="7", **options):
    """Faces are scored at P7 and checkerboards at Oz. Returns the recording."""
    analysis = small_analysis(
        both={
            "conditions": {"face": list(range(310, 318)), "board": [330]},
            "measures": [
                erp("face", [], ["P7"])["measures"][0] | {"name": "side"},
                erp("board", [], ["Oz"])["measures"][0] | {"name": "back"},
            ],
        }
    )
    return add_run(study, subject, "1", load_rig("simulated"), PROTOCOL, analysis, **options)
