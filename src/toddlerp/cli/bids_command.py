"""The command that exports a study."""

from pathlib import Path
from typing import Annotated

import typer

import toddlerp
from toddlerp.cli.options import FileRig
from toddlerp.cli.terminal import say, warn

app = typer.Typer()


@app.command()
def bids(
    study: Annotated[Path, typer.Argument(help="The folder that holds the sub-* folders.")],
    out: Annotated[Path, typer.Option(help="A new folder, or an earlier export to update.")],
    column: Annotated[
        list[str] | None,
        typer.Option(help="Another column of participants.tsv to share. May be repeated."),
    ] = None,
    private: Annotated[
        bool, typer.Option("--private", help="Keep true dates, notes and every column.")
    ] = False,
    screen_px: Annotated[
        tuple[int, int] | None,
        typer.Option(metavar="WIDTH HEIGHT", help="The screen's, for runs that lack it."),
    ] = None,
    analysis: Annotated[
        str | None, typer.Option(help="Score with this, in place of the recordings' own.")
    ] = None,
    rig: FileRig = None,
    workers: Annotated[
        int | None, typer.Option(help="Processes to use; by default one a core, up to 8.")
    ] = None,
) -> None:
    """Export a study as a BIDS dataset that is fit to share."""
    output = toddlerp.export_bids(
        study,
        out=out,
        analysis=analysis,
        rig=rig,
        columns=column or (),
        screen_px=screen_px,
        private=private,
        workers=workers,
        progress=True,
    )
    for note in output.notes:
        warn(f"Note: {note}")
    for failure in output.failures:
        warn(f"Warning: {failure}")
    say(f"Visits exported: {len(output.exported)}. Unchanged: {len(output.unchanged)}.")
    say(f"The dataset is {output.root.resolve()}")
