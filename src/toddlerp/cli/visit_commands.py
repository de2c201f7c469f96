"""The commands that record, send or describe a visit."""

from pathlib import Path
from typing import Annotated

import typer

import toddlerp
from toddlerp.cli.options import (
    Background,
    Faults,
    File,
    FileRig,
    NoBrowser,
    Port,
    Protocol,
    Rig,
    Seed,
    Tablet,
    not_blank,
    positive,
    settings_help,
)
from toddlerp.errors import UserError

app = typer.Typer()


@app.command()
def demo(
    out: Annotated[Path | None, typer.Option(help="The visit's folder.")] = None,
    seconds: Annotated[float, typer.Option(callback=positive, help="The task's length.")] = 50,
    protocol: Protocol = "fasterp",
    seed: Seed = None,
    no_window: Annotated[bool, typer.Option("--no-window", help="Do not draw the task.")] = False,
    rig: Annotated[str, typer.Option(help="The rig whose amplifier is imitated.")] = "simulated",
    prepare: Annotated[
        bool,
        typer.Option(
            "--prepare", help="Start with capping and calibration, and run until stopped."
        ),
    ] = False,
    fault: Faults = None,
    background: Background = None,
    no_browser: NoBrowser = False,
    port: Port = None,
    tablet: Tablet = None,
) -> None:
    """Run a whole visit with a simulated child."""
    from toddlerp.cli.following import follow, operating_hints
    from toddlerp.visit.starting import start_demo

    visit = start_demo(
        out,
        rig=rig,
        protocol=protocol,
        seconds=None if prepare else seconds,
        seed=seed,
        window=not no_window,
        prepare=prepare,
        faults=fault or (),
        background=background,
        port=port,
        tablet=tablet,
    )
    follow(visit, operating_hints(prepare, not no_window), not no_browser, findings=False)


@app.command()
def run(
    rig: Rig,
    protocol: Protocol,
    subject: Annotated[str, typer.Option(help="The child's ID.")],
    session: Annotated[str, typer.Option(help="The visit's ID.")],
    out: Annotated[Path, typer.Option(help="The study's folder.")],
    age_months: Annotated[str | None, typer.Option(help="Asked for if not given.")] = None,
    sex: Annotated[str | None, typer.Option(help="F, M or O. Asked for if not given.")] = None,
    site: Annotated[str | None, typer.Option(help="Asked for if not given.")] = None,
    seed: Seed = None,
    no_preparation: Annotated[
        bool, typer.Option("--no-preparation", help="Skip capping and calibration.")
    ] = False,
    restart: Annotated[
        bool, typer.Option("--restart", help="Begin an interrupted visit again.")
    ] = False,
    same_child: Annotated[
        bool,
        typer.Option("--same-child", help="The visit already under this ID is this child's."),
    ] = False,
    no_browser: NoBrowser = False,
    port: Port = None,
    tablet: Tablet = None,
) -> None:
    """Present, record and monitor a real visit."""
    from toddlerp.cli.following import follow, operating_hints
    from toddlerp.cli.participant_questions import ask_who
    from toddlerp.hardware_configs.rig import load_rig

    the_rig = load_rig(rig)
    given = {"age_months": age_months, "sex": sex, "site": site}
    facts, same_child = ask_who(out, (subject, session), given, same_child, the_rig.eeg.simulated)
    visit = toddlerp.start_visit(
        out,
        rig=rig,
        protocol=protocol,
        subject=subject,
        session=session,
        age_months=facts.get("age_months"),
        sex=facts.get("sex"),
        site=facts.get("site"),
        seed=seed,
        prepare=not no_preparation,
        restart=restart,
        same_child=same_child,
        port=port,
        tablet=tablet,
    )
    by_mouse = the_rig.gaze is not None and the_rig.gaze.source == "mouse"
    follow(visit, operating_hints(not no_preparation, by_mouse=by_mouse), not no_browser)


@app.command()
def monitor(
    rig: Rig,
    analysis: Annotated[str, typer.Option(help=settings_help("analysis"))],
    out: Annotated[Path, typer.Option(help="The visit's folder.")],
    no_browser: NoBrowser = False,
    port: Port = None,
    tablet: Tablet = None,
    stop_when_idle: Annotated[
        float | None,
        typer.Option(callback=positive, help="Finish once EEG has been silent for these seconds."),
    ] = None,
) -> None:
    """Record and monitor while another program presents."""
    from toddlerp.cli.following import follow

    visit = toddlerp.start_visit(
        out, rig=rig, analysis=analysis, stop_when_idle_s=stop_when_idle, port=port, tablet=tablet
    )
    hint = "Recording starts as soon as the streams appear. Ctrl-C ends it."
    follow(visit, [hint], not no_browser)


@app.command()
def replay(
    file: File,
    speed: Annotated[float, typer.Option(callback=positive, help="Times real time.")] = 1,
    name: Annotated[
        str,
        typer.Option(callback=not_blank, help="Sends NAME-EEG, NAME-Markers and NAME-Gaze."),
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
    draft: Annotated[
        bool,
        typer.Option("--draft-analysis", help="Print an analysis for it, commented, to edit."),
    ] = False,
    out: Annotated[
        Path | None, typer.Option(help="With --draft-analysis: a new file to write it to.")
    ] = None,
) -> None:
    """Say what a recording holds, and what toddlerp makes of it."""
    from toddlerp.cli import file_commands

    if (draft and as_json) or (out and not draft):
        raise UserError("--draft-analysis goes with --out, and not with --json. Remove one.")
    if draft:
        file_commands.draft(file, rig, out)
    else:
        file_commands.inspect(file, rig, as_json)
