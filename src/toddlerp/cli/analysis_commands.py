"""The commands that score recordings."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import toddlerp
from toddlerp.cli.options import FileRig
from toddlerp.cli.terminal import say, warn

if TYPE_CHECKING:
    from toddlerp.offline.analyze import AnalysisOutput

app = typer.Typer()


@app.command()
def analyze(
    paths: Annotated[list[Path], typer.Argument(help="Recordings, visits' folders or a study.")],
    out: Annotated[Path, typer.Option(help="Where the tables and the report go.")],
    analysis: Annotated[
        str | None,
        typer.Option(
            help="A built-in name, or a TOML file. toddlerp's recordings carry their own."
        ),
    ] = None,
    rig: FileRig = None,
) -> None:
    """Write scores.csv, trials.csv and report.html."""
    say_scores(toddlerp.analyze(paths, out=out, analysis=analysis, rig=rig))


def say_scores(output: "AnalysisOutput") -> None:
    for note in output.notes:
        warn(f"Note: {note}")
    shown = ["subject", "session", "measure", "condition", "score", "n_presented", "n_kept"]
    table = output.scores[[*shown, "value", "sme", "unit"]].astype({"value": float, "sme": float})
    if len(table.groupby(["subject", "session"])) == 1:  # a study's table is too long to read here
        say(table.iloc[:, 2:].to_string(index=False, float_format="{:.2f}".format, na_rep="-"))
    say(f"The report is {output.report.resolve()}")
