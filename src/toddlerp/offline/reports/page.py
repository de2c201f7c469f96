"""A report as a list of blocks. Everything that goes in is text, and is escaped."""

import re
from base64 import b64encode
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, NamedTuple

from toddlerp import __version__
from toddlerp.files.paths import case_twins, is_reserved
from toddlerp.files.text import write_or_beside
from toddlerp.offline.reports.templates import template
from toddlerp.offline.results.output_folder import safe_name
from toddlerp.recordings.visit_folder import REPORT

_NUMERIC = re.compile(r"[-–<>+]? ?[\d.]|–( /|$)|$")
_MOST_WARNINGS_SHOWN = 3
Tone = Literal["", "good", "fair", "poor"]
VERDICTS: dict[str, tuple[str, Tone]] = {
    "usable": ("✓ usable", "good"),
    "doubtful": ("⚠ doubtful", "fair"),
    "unusable": ("✖ unusable", "poor"),
}


class Cell(NamedTuple):
    text: str
    style: str = ""
    link: str = ""


def verdict_cell(level: str) -> Cell:
    text, tone = VERDICTS[level]
    return Cell(text, f"whole {tone}")


@dataclass
class Page:
    title: str
    command: str
    footer: str
    blocks: list[dict[str, Any]] = field(default_factory=list)
    figures: dict[str, str] = field(default_factory=dict)
    answer: list[str] = field(default_factory=list)
    tone: Tone = ""

    def lead(self, sentences: Iterable[str], tone: Tone = "") -> None:
        """Answer the report's question at its top. What stands under a heading is then folded."""
        self.answer, self.tone = [text for text in sentences if text], tone

    def heading(self, text: str, aside: str = "", level: int = 2) -> None:
        self.blocks.append({"kind": f"h{level}", "text": text, "aside": aside})

    def paragraph(self, text: str, kind: str = "plain") -> None:
        self.blocks.append({"kind": kind, "text": text})

    def warnings(self, texts: Iterable[str], simulated: bool = False) -> None:
        if simulated:
            self.paragraph("Simulated. These data do not come from real children.", "simulated")
        for text in texts:
            self.paragraph(text, "warning")

    def methods(self, paragraphs: Iterable[str]) -> None:
        self.heading("Methods", "filled in from the settings that were used")
        for text in paragraphs:
            self.paragraph(text, "quote")

    def table(
        self, header: Sequence[str], rows: Iterable[Sequence[object]], caption: str = ""
    ) -> None:
        cells = [[c if isinstance(c, Cell) else Cell(str(c)) for c in row] for row in rows]
        numeric = [
            i > 0 and any(c.text for c in column) and all(_NUMERIC.match(c.text) for c in column)
            for i, column in enumerate(zip(*cells, strict=True))
        ]
        if cells:
            self.blocks.append(
                {
                    "kind": "table",
                    "text": caption,
                    "header": header,
                    "rows": cells,
                    "numeric": numeric,
                }
            )

    def figure(self, name: Sequence[str], svg: str, caption: str, leads: bool = False) -> None:
        """The first that ``leads``, or else the first of all, moves up under the answer."""
        file = safe_name("_".join(filter(None, name)).replace(" ", "_")) + ".svg"
        while is_reserved(file) or case_twins([*self.figures, file]):  # one file on Windows
            file = f"_{file}"
        self.figures[file] = svg
        source = "data:image/svg+xml;base64," + b64encode(svg.encode("utf-8")).decode("ascii")
        block = {"kind": "figure", "name": file, "source": source, "text": caption, "leads": leads}
        self.blocks.append(block)

    def save(self, path: Path) -> list[Path]:
        """Write the page, and its figures in a folder beside it. The page is first in the list."""
        html = template("reports/page.html.jinja").render(
            page=self, version=__version__, **self._layout()
        )
        files = {path: html} | {path.parent / "figures" / n: svg for n, svg in self.figures.items()}
        return [write_or_beside(file, content) for file, content in files.items()]

    def save_into(self, out: Path) -> Path:
        """As report.html, unless another command's report has that name."""
        name = REPORT
        with suppress(OSError), (out / REPORT).open("rb") as earlier:
            if f' {self.command}">'.encode() not in earlier.read(300):
                name = f"{self.command}.html"
        return self.save(out / name)[0]

    def _layout(self) -> dict[str, Any]:
        """The blocks in reading order: the first screen, and then a section a heading."""
        figures = [block for block in self.blocks if block["kind"] == "figure"]
        key = min(figures, key=lambda block: not block["leads"], default=None)
        sections: list[list[dict[str, Any]]] = [[]]
        for block in (block for block in self.blocks if block is not key):
            if block["kind"] == "h2":
                sections.append([])
            sections[-1].append(block)
        opening, *sections = sections
        warnings = [block for block in opening if block["kind"] == "warning"]
        if more := warnings[_MOST_WARNINGS_SHOWN:] if self.answer else []:
            heading = {"kind": "h2", "text": f"⚠ More warnings ({len(more)})", "aside": ""}
            sections.insert(0, [heading, *more])
        return {
            "above": [block for block in opening if block["kind"] == "simulated"],
            "opening": [
                *filter(None, [key]),
                *warnings[: len(warnings) - len(more)],
                *(block for block in opening if block["kind"] not in ("simulated", "warning")),
            ],
            "sections": [section for section in sections if len(section) > 1],
        }
