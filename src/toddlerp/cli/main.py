"""The command line. Each command imports what it needs when it runs, so `--help` is quick."""

import io
import sys
from typing import Annotated

import typer

from toddlerp import __version__
from toddlerp.cli import (
    analysis_commands,
    bids_command,
    cluster_command,
    console_command,
    copies_command,
    overview_command,
    setup_commands,
    visit_commands,
)
from toddlerp.cli.terminal import printing_aside, warn
from toddlerp.errors import UserError, VisitError
from toddlerp.garbage import collect_rarely

_RECORDING_COMMANDS = ("console", "demo", "monitor", "run", "timing")

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for commands in (
    console_command,
    visit_commands,
    setup_commands,
    copies_command,
    analysis_commands,
    overview_command,
    cluster_command,
    bids_command,
):
    app.add_typer(commands.app)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"toddlerp {__version__}")
        raise typer.Exit


@app.callback()
def options(
    context: typer.Context,
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Gaze-contingent toddler EEG, with live trial counts and measurement error (SME)."""
    if context.invoked_subcommand in _RECORDING_COMMANDS:
        context.with_resource(printing_aside())


def main() -> None:
    collect_rarely()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # Windows pipes cannot encode every name
    try:
        app(prog_name="toddlerp")
    except (UserError, VisitError) as error:
        warn(f"Error: {error}")
        if isinstance(error, VisitError) and error.__cause__:
            raise
        sys.exit(2 if isinstance(error, UserError) else 1)
