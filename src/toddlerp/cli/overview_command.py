"""The command that shows a study at a glance."""

from pathlib import Path
from typing import Annotated

import typer

import toddlerp
from toddlerp.cli.analysis_commands import Analysis, Out, Workers
from toddlerp.cli.options import FileRig
from toddlerp.cli.terminal import say

app = typer.Typer()


@app.command()
def overview(
    path: Annotated[Path, typer.Argument(help="A study, or the output of analyze.")],
    out: Out,
    analysis: Analysis = None,
    rig: FileRig = None,
    workers: Workers = None,
) -> None:
    """Each visit's verdict, and what a study should put right."""
    found = toddlerp.overview(
        path, out=out, analysis=analysis, rig=rig, workers=workers, progress=True
    )
    for note in found.notes:
        say(f"Note: {note}")
    say(found.summary)
    for number, finding in enumerate(found.findings.itertuples(), 1):
        say(f"{number}. {finding.text} {finding.remedy}")
    say(f"The report is {found.report.resolve()}")
