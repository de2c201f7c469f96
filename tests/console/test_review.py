"""Review and the overview, in a real browser."""

import numpy as np
import pandas as pd
import pytest

from tests.support.blinks import blinking
from tests.support.console import assert_accessible, console_at
from tests.support.films import DROP_FRAMES, FRAME_S, flashes, source, write_film
from tests.support.reviewed import write_visit
from toddlerp import analyze
from toddlerp.offline.review.visit_review import VisitReview
from toddlerp.offline.scoring.visits import find_visits

LEFT_PX, TOP_PX, FOOT_PX = 58, 36, 62
TYPED = "Trial;Reason;Note\r\n2;sneezed, twice;Zoë heard it\r\n"
SEEK = "(v, s) => new Promise(done => { v.addEventListener('seeked', done); v.currentTime = s })"
BRIGHTNESS = """video => {
  const pen = new OffscreenCanvas(8, 8).getContext("2d");
  pen.drawImage(video, 0, 0, 8, 8);
  return pen.getImageData(1, 1, 1, 1).data[0];
}"""


def test_marks_made_in_the_browser_reject_exactly_their_trials(tmp_path, page):
    from playwright.sync_api import expect

    study = tmp_path / "study"
    recording = write_visit(study)
    folder, recorded = recording.parent, recording.read_bytes()
    before = analyze(folder, out=folder).trials
    (folder / "exclusions.csv").write_bytes(TYPED.encode("utf-8"))
    review = VisitReview(*find_visits([folder]))
    (sync_s,) = (time_s for time_s, name in review.markers(1) if name == "sync")
    write_film(folder / "phone.mp4", source(40, flashes([sync_s + 3.3]), DROP_FRAMES))
    answers = []
    page.on("response", lambda answer: "/api/review/" in answer.url and answers.append(answer))

    with console_at(study) as url:
        page.goto(url + "review")
        page.get_by_role("link", name="7", exact=True).click()
        expect(page.locator(".told")).to_contain_text("trials are kept", timeout=60_000)
        page.get_by_label("Reviewer").fill("RA 1")

        page.get_by_role("button", name="Line up").click()
        page.wait_for_function("() => document.querySelector('video').readyState > 1")
        video = page.locator("video")
        for after_s, is_lit in ((-FRAME_S, False), (0.05, True), (0.1 + 2 * FRAME_S, False)):
            video.evaluate(SEEK, sync_s + after_s)
            assert (video.evaluate(BRIGHTNESS) > 160) == is_lit

        page.keyboard.press("ArrowRight")
        expect(page.locator("main")).to_have_attribute("data-start", "10")
        box = page.locator("canvas.traces").bounding_box()
        x_of = np.polynomial.Polynomial.fit([10, 20], box["x"] + np.r_[LEFT_PX, box["width"]], 1)
        page.mouse.move(x_of(13), box["y"] + 200)
        page.mouse.down()
        page.mouse.move(x_of(16), box["y"] + 200)
        page.mouse.up()
        page.keyboard.press("1")
        expect(page.locator(".marks li")).to_have_count(2)
        for n_marks, row in ((3, 3), (4, 6)):  # Oz, then P7
            y = TOP_PX + (row + 0.5) / 8 * (box["height"] - TOP_PX - FOOT_PX)
            page.mouse.click(box["x"] + 20, box["y"] + y)
            page.keyboard.press("4")
            expect(page.locator(".marks li")).to_have_count(n_marks)
        told = " ".join(
            a.text() for a in answers if a.url.split("?")[0].endswith(("run", "trials"))
        )
        assert "onset_s" in told and not any(f'"{w}"' in told for w in ("board", "face", "330"))

        page.reload()
        page.get_by_role("button", name="Undo Oz: electrode").click()
        expect(page.locator(".marks li")).to_have_count(3)
        page.get_by_role("button", name="Finish review").click()
        page.get_by_role("button", name="Finish", exact=True).click()
        expect(page.locator("dialog")).to_contain_text("board", timeout=60_000)

        after = analyze(folder, out=tmp_path / "out")
        page.goto(url + "overview")
        expect(page.locator("main .banner")).to_contain_text("0 of 1 recorded", timeout=60_000)

    assert recording.read_bytes() == recorded
    assert "2;sneezed, twice;Zoë heard it\r\n" in (folder / "exclusions.csv").read_bytes().decode()
    marks = pd.read_csv(folder / "exclusions.csv", sep=";", encoding="utf-8-sig")
    assert (marks.start_s[1], marks.end_s[1]) == pytest.approx((13, 16), abs=0.02)
    in_span = (before.onset_s + 0.6 >= 13) & (before.onset_s - 0.1 <= 16)
    left_out = in_span | (before.trial == 2) | (before.measure == "side")
    assert (before.kept & in_span).any() and (before.kept & ~left_out).sum() > 5
    assert after.trials.kept.tolist() == (before.kept & ~left_out).tolist()
    report = (folder / "report.html").read_text("utf-8")
    assert "RA 1 reviewed it on" in report and f"is {after.visits.verdict[0]}." in report
    overview = pd.read_csv(study / ".console/overview/overview.csv")
    assert overview.verdict.tolist() == after.visits.verdict.tolist()


def test_another_labs_visit_gets_ica_in_review_and_a_verdict_in_the_overview(tmp_path, page):
    from playwright.sync_api import expect

    folder = tmp_path / "sub-a/ses-1"
    blinking(seconds=125).save(folder).rename(tmp_path / "nc.toml")
    with console_at(tmp_path) as url:
        page.goto(url + "review?subject=a&session=1")
        page.get_by_label("Analysis").select_option("nc.toml")
        expect(page.locator(".told")).to_contain_text("trials are kept", timeout=60_000)
        page.get_by_label("Reviewer").fill("RA 1")
        page.get_by_role("button", name="Fit ICA").click()
        proposed = page.locator(".components li", has=page.locator(":checked"))
        expect(proposed).to_contain_text("blinks", timeout=90_000)
        assert_accessible(page)
        page.get_by_role("button", name="Remove ticked").click()
        page.get_by_text("Decided by RA 1").wait_for()

        page.goto(url + "overview")
        page.get_by_label("Analysis").select_option("nc.toml")
        expect(page.locator("main .banner")).to_contain_text("1 of 1 recorded", timeout=60_000)
        assert_accessible(page)
    (report,) = tmp_path.glob(".console/overview/.analysed/visits/*/report.html")
    assert "(blinks). They were chosen in review by RA 1" in report.read_text("utf-8")
