import shutil
from types import SimpleNamespace

import pytest

from tests.offline.bids.studies import FASTERP, add_run, changed_rig, erp, small_analysis
from tests.support.builders import write
from toddlerp import export_bids


@pytest.fixture(scope="session")
def enobio(tmp_path_factory):
    """One child's two visits, the second of two runs, full of things that must not be shared."""
    study = tmp_path_factory.mktemp("enobio") / "study"
    rig = changed_rig(
        "braintools",
        eeg={"stream": "secret-pc-EEG", "delay_ms": 10},
        screen={"delay_ms": 23},
        sound={"delay_ms": 41, "device": "secret speaker"},
        tobii={"serial": "secret-X2-1234", "python": "/home/secret/python"},
    )
    faces = [f"/home/secret/faces/f{n}.png" for n in range(4)]
    fasterp = {"fasterp": FASTERP | {"faces": faces}}
    tones = {
        "standard": {"sounds": ["tone 500 Hz 100 ms"], "code": 400, "trials": 4},
        "deviants": [{"sounds": ["tone 750 Hz 100 ms"], "code": 401, "trials": 2}],
    }
    secrets = {
        "notes": [{"text": "secret: her mother is unwell"}],
        "tracker": {"serial": "secret-X2-1234"},
        "preflight": [{"message": "found on secret-pc"}],
        "stimuli_sha256": {faces[0]: "00"},
    }
    analysis = small_analysis(
        seen=erp("picture", [*range(310, 318), 330], ["P7"], artifacts={"min_looking": 0.5}),
        heard=erp("tone", [400, 401], ["Fz"], epoch={"marker_delay_ms": 7}),
    )
    for session, started, age, protocol, faults in [
        ("01", "2031-03-04T09:30:00+02:00", "30", fasterp, ["dropouts", "omitted"]),
        ("02", "2031-05-06T10:00:00+02:00", "32", fasterp, ["stall@8+1.5"]),
        ("02", "2031-05-06T10:20:00+02:00", "32", {"order": ["oddball"], "oddball": tones}, []),
    ]:
        facts = {"age_months": age, "sex": "female", "site": "A", "birth_date": "2028-09-01"}
        facts |= {"comment": "secret", "cap": f"size {session}"}
        record = {"started": started, "participant": facts, **secrets}
        add_run(study, "BT-01", session, rig, protocol, analysis, faults, int(session), **record)
    write(
        study / "sub-BT-01/ses-02/exclusions.csv",
        "run,trial,start_s,end_s,channel,reason\n"
        "1,1,,,,secret tantrum\nrun-01.xdf,,14,15,P7,secret\n",
    )
    root = study.with_name("bids")
    output = export_bids(study, out=root, columns=["cap"], workers=1)
    return SimpleNamespace(study=study, root=root, output=output)


@pytest.fixture
def copied(enobio, tmp_path):
    """The same, for a test that changes things."""
    return SimpleNamespace(
        study=shutil.copytree(enobio.study, tmp_path / "study"),
        root=shutil.copytree(enobio.root, tmp_path / "bids"),
    )
