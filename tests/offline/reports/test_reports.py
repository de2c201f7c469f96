import re
from pathlib import Path
from typing import get_args

import numpy as np
from pydantic import BaseModel

from tests.support.builders import ANALYSIS_TOML, write, write_samples
from tests.support.studies import long_table, save_table, trial_values
from toddlerp import analyze
from toddlerp.erp.settings.analysis import Analysis
from toddlerp.files.settings import load_analysis

MANUAL = (Path(__file__).parents[3] / "docs" / "analysis.md").read_text(encoding="utf-8")


def test_the_commands_reports_stand_alone_and_keep_names_as_text(tmp_path, commands, page):
    name = "<i>$a_$</i>/.."
    table = long_table(trial_values(np.random.default_rng(0), 12, 20)).assign(
        condition=name, measure=name
    )
    save_table(tmp_path / "t.csv", table)
    fetched = []
    page.on("request", lambda request: fetched.append(request.url))
    for command in ("reliability", "retest"):
        options = ["--out", command, "--iterations", 20, "--trial-counts", "10:20:10"]
        assert "The report is" in commands.toddlerp(command, "t.csv", *options).finish()
        page.goto((tmp_path / command / "report.html").as_uri())
        assert name in page.inner_text(".answer") and "of 20 " in "".join(
            page.locator(".quote").all_text_contents()
        )
        # The answer and one figure fill the first screen. The rest is folded, but not on paper.
        assert page.locator("figure:visible").count() == 1 and not page.is_visible(".quote")
        assert page.locator("figure").first.bounding_box()["y"] < 400
        page.emulate_media(media="print")
        assert page.is_visible(".quote")
        page.emulate_media(media="screen")
        widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
        assert min(widths) > 0 and len(widths) == len(
            list((tmp_path / command).glob("figures/*.svg"))
        )
    assert len([url for url in fetched if not url.startswith("data:")]) == 2
    wrong = commands.toddlerp("retest", "t.csv", "--out", "x", "--trial-counts", "10-20")
    assert "FROM:TO:STEP" in wrong.refusal()


def test_the_methods_paragraph_has_the_settings_that_were_used(tmp_path):
    text = ANALYSIS_TOML.replace("mains_hz = 50", "band_hz = [0.5, 25]\nmains_hz = 60")
    text += '[artifacts]\nmax_abs_uv = 90\n[reference]\nchannels = ["Cz"]'
    found = analyze(
        write_samples(tmp_path / "a.csv"),
        analysis=write(tmp_path / "a.toml", text),
        out=tmp_path / "out",
    )
    report = found.report.read_text(encoding="utf-8")
    for phrase in ("at 250 Hz", "0.5 to 25 Hz", "at 60 Hz", "±90 µV", "re-referenced to Cz"):
        assert phrase in report
    assert "stand-ins" not in report


def setting_names(model):
    for name, field in model.model_fields.items():
        yield name
        for kind in (field.annotation, *get_args(field.annotation)):
            if isinstance(kind, type) and issubclass(kind, BaseModel):
                yield from setting_names(kind)


def test_the_manual_has_every_setting_and_its_examples_load(tmp_path):
    listed = " ".join(re.findall(r"^\| (`.*?) \|", MANUAL.split("| setting |")[1], re.MULTILINE))
    assert set(setting_names(Analysis)) <= set(re.findall(r"\w+", listed))
    examples = re.findall(r"```toml\n(.*?)```", MANUAL, re.DOTALL)
    assert len(examples) == 2
    for text in examples:
        assert load_analysis(write(tmp_path / "a.toml", text)).all_measures
