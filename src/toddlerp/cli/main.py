"""The command line. Each command imports what it needs when it runs, so `--help` is quick."""

import io
import math
import sys
from pathlib import Path
from typing import Annotated

import typer

from toddlerp import __version__
from toddlerp.errors import UserError

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _positive(value: float | None) -> float | None:
    if value is not None and not 0 < value < math.inf:
        raise typer.BadParameter("give a number above 0.")
    return value


def _not_blank(value: str) -> str:
    if not value.strip():
        raise typer.BadParameter("give a name.")
    return value


File = Annotated[Path, typer.Argument(help="XDF, a sample table, or a format that MNE reads.")]
Rig = Annotated[str, typer.Option(help="A built-in rig's name, or a TOML file.")]
FileRig = Annotated[
    str | None, typer.Option(help="A rig to read with. toddlerp's recordings carry their own.")
]
Protocol = Annotated[str, typer.Option(help="A built-in protocol's name, or a TOML file.")]
Seed = Annotated[int | None, typer.Option(min=0, help="Repeats a visit's random choices.")]
NoBrowser = Annotated[bool, typer.Option("--no-browser", help="Do not open the monitor's page.")]
Port = Annotated[
    int | None, typer.Option(min=0, max=65535, help="The page's port; 0 takes any free one.")
]


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"toddlerp {__version__}")
        raise typer.Exit


@app.callback()
def options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Gaze-contingent toddler EEG, with live trial counts and measurement error (SME)."""


@app.command()
def demo(
    out: Annotated[Path | None, typer.Option(help="The visit's folder.")] = None,
    seconds: Annotated[float, typer.Option(callback=_positive, help="The task's length.")] = 50,
    protocol: Protocol = "fasterp",
    seed: Seed = None,
    no_window: Annotated[bool, typer.Option("--no-window", help="Do not draw the task.")] = False,
    no_browser: NoBrowser = False,
    port: Port = None,
) -> None:
    """Run a whole visit with a simulated child."""
    from toddlerp.cli import live_commands

    raise typer.Exit(
        live_commands.demo(out, seconds, protocol, seed, not no_window, not no_browser, port)
    )


@app.command()
def run(
    rig: Rig,
    protocol: Protocol,
    subject: Annotated[str, typer.Option(help="The child's ID.")],
    session: Annotated[str, typer.Option(help="The visit's ID.")],
    out: Annotated[Path, typer.Option(help="The study's folder.")],
    seed: Seed = None,
    no_browser: NoBrowser = False,
    port: Port = None,
) -> None:
    """Present, record and monitor a real visit."""
    from toddlerp.cli import live_commands

    raise typer.Exit(
        live_commands.run(rig, protocol, subject, session, out, seed, not no_browser, port)
    )


@app.command()
def monitor(
    rig: Rig,
    analysis: Annotated[str, typer.Option(help="A built-in analysis's name, or a TOML file.")],
    out: Annotated[Path, typer.Option(help="The visit's folder.")],
    no_browser: NoBrowser = False,
    port: Port = None,
    stop_when_idle: Annotated[
        float | None,
        typer.Option(callback=_positive, help="Finish once EEG has been silent for these seconds."),
    ] = None,
) -> None:
    """Record and monitor while another program presents."""
    from toddlerp.cli import live_commands

    raise typer.Exit(
        live_commands.monitor(rig, analysis, out, not no_browser, port, stop_when_idle)
    )


@app.command()
def replay(
    file: File,
    speed: Annotated[float, typer.Option(callback=_positive, help="Times real time.")] = 1,
    name: Annotated[
        str,
        typer.Option(callback=_not_blank, help="Sends NAME-EEG, NAME-Markers and NAME-Gaze."),
    ] = "toddlerp-replay",
    wait: Annotated[float, typer.Option(min=0, help="Seconds to wait for a receiver.")] = 30,
    rig: FileRig = None,
) -> None:
    """Send a recording over LSL, for `monitor --rig replay`."""
    from toddlerp.cli import file_commands

    file_commands.replay(file, rig, name, speed, wait)


@app.command()
def inspect(
    file: File,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    rig: FileRig = None,
) -> None:
    """Say what a recording holds."""
    from toddlerp.cli import file_commands

    file_commands.inspect(file, rig, as_json)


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
    from toddlerp.cli import file_commands

    file_commands.analyze(paths, out, analysis, rig)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # Windows pipes cannot encode every name
    try:
        app(prog_name="toddlerp")
    except UserError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
