"""Whole visits from the console, by clicks and typing alone."""

import json
import re

import pandas as pd
import pyxdf

from tests.support.builders import stream_name, write, write_rig
from tests.support.commands import fetch, wait_for
from tests.support.console import assert_accessible, assert_fits, console_at, press_until
from toddlerp import inspect_recording

REMARK = '<img src=x onerror="throw 1"> =café'
SHOWS_GREEN = """() => [...document.querySelectorAll('.good')].some((part) => {
    for (let each = part; each; each = each.parentElement)
        if (getComputedStyle(each).filter.includes('grayscale(1)')) return false;
    return true;
})"""


def fill_child(page, age, sex):
    page.fill("[name=age_months]", age)
    page.check(f"[name=sex][value={sex}]")
    page.click("text=Start the visit")


def stored_run(visit):
    return json.loads((visit / "session.json").read_text("utf-8"))["runs"]["run-01.xdf"]


def test_from_an_empty_folder_to_the_report_and_a_reused_id(commands, study, page):
    page.goto(commands.live("console", study, **commands.own_network()).url)
    page.select_option("[name=rig]", "simulated")
    page.fill("[name=site]", "Cape Town")
    page.check("[name=show_conditions]")
    assert_accessible(page)
    page.click("text=Save")
    page.click("a.button:text('New visit')")
    assert page.input_value("[name=subject]") == "001"
    page.check("[value=electrode]")
    fill_child(page, "3", "F")
    page.click("text=Yes: 3 years, which is 36 months")

    page.wait_for_selector("[data-check=eeg].good")
    press_until(page, "start", "Fit the cap")
    page.wait_for_selector("#worst:has-text('Oz has come loose')")
    assert page.inner_text("#next") == "Fix Oz next"
    assert page.text_content(".site.next .sign") == "✖"
    press_until(page, "start", "Seat the child")
    page.wait_for_selector("#placing:has-text('head')")
    press_until(page, "start", "Calibrating")
    page.wait_for_selector("#calibration button")
    press_until(page, "start", "Pictures")
    page.wait_for_selector("#worst:has-text('Nothing to fix')")
    page.wait_for_selector("#glass[data-pictures='1']")
    page.wait_for_selector("#pooled:has-text('of 3 kept')")
    page.wait_for_selector("#standing:text-is('So far: ✖ Unusable · Timing: ✓ sound')")
    assert re.fullmatch(r"About [4-9] min left", page.inner_text("#left"))
    assert_fits(page)
    assert_accessible(page)

    page.keyboard.press("7")
    page.keyboard.press("d")
    page.wait_for_selector("#judged:has-text('The timing is sound')")
    assert not page.locator("td.value").count()
    assert page.locator("#measures section:has-text('N290') > svg >> nth=0 >> .wave").count() == 1
    page.click("#unblind")
    page.wait_for_selector("td.value")
    page.dblclick("[data-kind=stop]")

    page.wait_for_selector("#copies:has-text('has a verified copy')")
    visit = study / "sub-001/ses-01"
    assert pd.read_csv(visit / "visits.csv").verdict[0] in page.inner_text("#verdict").lower()
    page.get_by_label("Your remarks").fill(REMARK)
    page.click("text=Add the remark")
    page.wait_for_selector("#remarks li:has-text('café')")
    assert REMARK in page.inner_text("#remarks")
    assert_accessible(page)
    with page.context.expect_page() as opened:
        page.click("text=Open the report")
    assert "N290" in opened.value.inner_text("body")
    record = stored_run(visit)
    assert [note["text"] for note in record["notes"]] == ["crying", REMARK] and record["unblinded"]
    (stream,), _ = pyxdf.load_xdf(visit / "run-01.xdf", select_streams=[{"type": "Events"}])
    events = [json.loads(text) for (text,) in stream["time_series"]]
    assert [event["text"] for event in events if event["event"] == "note"] == ["crying"]
    assert "unblinded" in [event["event"] for event in events]

    table = (study / "participants.tsv").read_text("utf-8")
    assert table.splitlines()[1] == "001\t01\t36\tF\tCape Town"
    page.click("text=Next child")
    assert page.input_value("[name=subject]") == "002"
    page.fill("[name=subject]", "001")
    fill_child(page, "41", "M")
    asked = page.inner_text("dialog")
    assert "(36 months, Girl, Cape Town) was recorded on 20" in asked and "not the same" in asked
    page.click("text=Another child")
    assert page.input_value("[name=subject]") == "002"
    assert (study / "participants.tsv").read_text("utf-8") == table
    assert [path.name for path in study.rglob("*.xdf")] == ["run-01.xdf"]


def test_a_practice_outlives_a_reload_and_its_console_and_a_lost_tracker(commands, study, page):
    write(study / "study.toml", 'rig = "braintools"\nprotocol = "fasterp"')
    console = commands.live("console", study)
    page.goto(url := console.url)
    page.click("text=Practise")
    page.check("[value=tracker]")
    page.click("text=More choices")
    page.check("[name=unprepared]")
    page.click("text=Start the visit")
    page.wait_for_selector("[data-check=eeg].good")
    press_until(page, "start", "Pictures")
    page.reload()
    page.wait_for_selector("#worst:has-text('Nothing to fix')")
    assert page.evaluate(SHOWS_GREEN)

    console.process.kill()
    page.wait_for_selector("#lost:has-text('does not answer')")
    page.wait_for_selector("#status:has-text('figures are old')")
    assert not page.evaluate(SHOWS_GREEN)
    assert commands.toddlerp("console", study, "--no-browser").url == url
    page.wait_for_selector("#status:text-is('● Recording')")
    assert "already running" in commands.toddlerp("console", study, "--no-browser").finish()
    page.goto(url)  # as a new tab would
    page.wait_for_selector("#worst:has-text('gate by hand')")
    page.keyboard.press("h")
    page.wait_for_selector("[data-kind=looking]")
    page.dblclick("[data-kind=stop]")
    page.wait_for_selector("h1:has-text('practice')")

    (run,) = study.rglob("*.xdf")
    assert run.is_relative_to(study / ".practice") and stored_run(run.parent)["practice"]
    assert not inspect_recording(run).gaps and not (study / "participants.tsv").exists()


def test_the_checks_turn_green_by_themselves_and_a_failure_takes_a_reason(commands, study, page):
    name = stream_name()
    amplifier = write_rig(study.parent, name)
    rig = write_rig(study, name, rest=f'[gaze]\nstream = "{name}-Gaze"')
    write(study / "study.toml", f'rig = "{rig.name}"\nanalysis = "fasterp"')
    with console_at(study) as url:
        page.goto(url + "start")
        fill_child(page, "30", "M")
        page.wait_for_selector("[data-check=eeg].bad:has-text('Start the program that sends it')")
        assert page.is_visible("#blocked") and not page.is_visible("#despite")
        fetch(url + "api/command", {"kind": "start", "text": "no reason will do"})
        commands.toddlerp("simulate-devices", "--rig", amplifier)
        page.wait_for_selector("[data-check=eeg].good")
        assert page.is_visible("[data-check=gaze].bad")
        assert_accessible(page)
        fetch(url + "api/command", {"kind": "start"})
        page.fill("#reason", "The tracker is away for repair")
        page.click("text=Go on anyway")
        page.wait_for_selector("#status:text-is('● Recording')")
        wait_for(lambda: json.loads(fetch(url + "api/state"))["eeg_s"] > 1)
        page.dblclick("[data-kind=stop]")
        page.wait_for_selector("#remarks:has-text('(gaze): The tracker is away for repair')")
        page.get_by_label("Why is there no data?").fill("The cap came off")
        page.click("text=Enter it with no data")
        page.wait_for_selector("#verdict:has-text('No data')")
    assert len(stored_run(study / "sub-001/ses-01")["overrides"]) == 1
