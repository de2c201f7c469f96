"""Tiny simulated studies, and the checks that the BIDS tests share."""

import json
import os
import subprocess
from importlib.resources import files

import numpy as np
import pandas as pd

from toddlerp.erp.settings.analysis import Analysis
from toddlerp.hardware_configs.rig import Rig, load_rig
from toddlerp.paradigms.protocol import Protocol
from toddlerp.recordings.enrolment import store_participant
from toddlerp.recordings.visit_folder import RunRecord, VisitFolder
from toddlerp.simulation.child.simulated_child import Who
from toddlerp.simulation.faults import parse_fault
from toddlerp.simulation.virtual_visit import VirtualVisit

FASTERP = {"blocks": 1, "face_repeats": 1, "animals_per_orientation": 0, "checkerboards": 5}


def small_analysis(**parts):
    """Few measures, since drawing their reports is what takes the time."""
    return Analysis.model_validate({"parts": parts})


def erp(condition, codes, channels, **sections):
    measure = {"name": "early", "conditions": [condition], "channels": channels}
    measure |= {"window_ms": [80, 200], "polarity": "positive"}
    measure["scores"] = ["mean_amplitude", "peak_amplitude", "peak_latency"]
    return {"conditions": {condition: codes}, "measures": [measure], **sections}


def changed_rig(name, **sections):
    table = load_rig(name).model_dump()
    return Rig.model_validate(table | {k: (table[k] or {}) | v for k, v in sections.items()})


def add_run(study, subject, session, rig, protocol, analysis, faults=(), seed=1, **record):
    record = RunRecord(
        subject=subject,
        session=session,
        simulated=True,
        seed=seed,
        rig=rig,
        analysis=analysis or small_analysis(flash=erp("flash", [330], ["Oz"])),
        protocol=Protocol.model_validate(protocol).model_dump(mode="json"),
        **record,
    )
    path = VisitFolder.in_study(study, subject, session).add_run(record)
    with path.open("ab") as file:
        who = Who(seed, 1, faults=tuple(map(parse_fault, faults)))
        VirtualVisit(file, record, who).run()
    store_participant(study, subject, session, record.participant)
    return path


def validator_errors(root, *options):
    """By the official validator, which is run without leave to use the network."""
    from deno import find_deno_bin

    script = files("bids_validator_deno") / "bids-validator.js"
    allowed = ["--allow-read", "--allow-env", "--allow-sys", "--deny-net", "--no-prompt"]
    done = subprocess.run(
        [find_deno_bin(), "run", *allowed, script, root, "--json", "--max-rows", "-1", *options],
        env=os.environ | {"DENO_NO_UPDATE_CHECK": "1"},
        capture_output=True,
        encoding="utf-8",
        check=False,
    )
    assert done.stdout, done.stderr
    report = json.loads(done.stdout)
    assert report["summary"]["totalFiles"] > (10 if "derivatives" not in root.parts else 0)
    reports = [report, *report.get("derivativesSummary", {}).values()]
    return [i for each in reports for i in each["issues"]["issues"] if i["severity"] == "error"]


def tsv(path, **options):
    return pd.read_csv(path, sep="\t", **options)


def assert_same_results(found, expected):
    """The same trials, kept or rejected for the same reasons, and scores within 0.001 uV or ms."""
    exact = ["run", "trial", "condition", "measure", "kept", "code", "stimulus", "dropped_frames"]
    pd.testing.assert_frame_equal(found.trials[exact], expected.trials[exact])
    reasons = (each.trials.reason.str.split("excluded:").str[0] for each in (found, expected))
    pd.testing.assert_series_equal(*reasons)
    assert expected.trials.kept.any()
    for table, column, tolerance in [
        ("trials", "onset_s", 2e-6),
        ("trials", "looking", 2e-4),
        ("trials", "value", 1e-3),
        ("scores", "value", 1e-3),
        ("scores", "sme", 1e-3),
    ]:
        ours, theirs = (getattr(each, table)[column].astype(float) for each in (found, expected))
        np.testing.assert_allclose(ours, theirs, rtol=0, atol=tolerance)
