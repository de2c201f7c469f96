"""The checklist that an operator prints."""

import re
from pathlib import Path

from markdown_it import MarkdownIt

from tests.support.builders import write
from toddlerp.visit.page.words import load_words

CHECKLIST = Path(__file__).parents[2] / "docs/checklist.md"
STYLE = "body { font: 10pt/1.3 sans-serif } td { padding: 3px 8px }"


def test_it_prints_on_one_page_with_its_pictures(page, tmp_path):
    body = MarkdownIt().enable("table").render(CHECKLIST.read_text("utf-8"))
    head = f'<meta charset="utf-8"><base href="{CHECKLIST.as_uri()}"><style>{STYLE}</style>'
    page.goto(write(tmp_path / "checklist.html", head + body).as_uri())
    assert page.evaluate("[...document.images].map((each) => each.naturalWidth > 0)") == [True] * 6
    for paper in ("A4", "Letter"):
        margins = dict.fromkeys(("top", "bottom", "left", "right"), "1cm")
        printed = page.pdf(path=tmp_path / f"{paper}.pdf", format=paper, margin=margins)
        assert len(re.findall(rb"/Type /Page\b", printed)) == 1


def test_it_names_only_buttons_that_exist():
    words = {text for section in load_words(None).values() for text in section.values()}
    named = set(re.findall(r"\*\*([A-Z][^*:]*)\*\*", CHECKLIST.read_text("utf-8")))
    assert len(named) > 5 and named <= words
