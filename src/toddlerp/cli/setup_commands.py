"""The commands that get a rig, a protocol or a study ready."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from toddlerp.cli.options import Background, Faults, Protocol, Rig, positive
from toddlerp.cli.stimuli_commands import stimuli
from toddlerp.cli.terminal import say, warn
from toddlerp.errors import UserError

app = typer.Typer()
app.add_typer(stimuli, name="stimuli")


@app.command()
def check(
    rig: Rig,
    protocol: Annotated[
        str | None, typer.Option(help="Check its stimuli and channels too.")
    ] = None,
    out: Annotated[Path, typer.Option(help="The study's folder, whose disk is checked.")] = Path(),
    wait: Annotated[
        float, typer.Option(callback=positive, help="Seconds to wait for streams.")
    ] = 10,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Check that a rig is ready for a visit."""
    from toddlerp.cli.rig_commands import say_checks
    from toddlerp.visit.starting import start_check

    raise typer.Exit(say_checks(start_check(out, rig=rig, protocol=protocol, wait_s=wait), as_json))


@app.command()
def timing(
    rig: Rig,
    light: Annotated[
        str | None, typer.Option(help="The photodiode's channel, or DIN1 to 16.")
    ] = None,
    sound: Annotated[
        str | None, typer.Option(help="The audio cable's channel, or DIN1 to 16.")
    ] = None,
    repeats: Annotated[int, typer.Option(min=5, max=1000, help="Of each stimulus.")] = 40,
    out: Annotated[Path | None, typer.Option(help="Where the recording goes.")] = None,
) -> None:
    """Measure the screen's and the speaker's delays."""
    from toddlerp.cli.following import follow, operating_hints
    from toddlerp.cli.rig_commands import say_delays
    from toddlerp.hardware_configs.rig import load_rig
    from toddlerp.visit.starting import start_timing

    the_rig = load_rig(rig)
    visit = start_timing(out, rig=the_rig, light=light, sound=sound, repeats=repeats)
    end = follow(visit, operating_hints(prepare=False))
    if end.recording and end.has_trials:
        say_delays(end.recording, the_rig, light, sound)


@app.command()
def prepare_tobii(rig: Rig) -> None:
    """Fetch Tobii's SDK and its Python, for use offline."""
    from toddlerp.acquisition.devices.tobii.environment import prepare
    from toddlerp.hardware_configs.rig import load_rig

    settings = load_rig(rig).tobii
    say(f"Tobii's SDK {settings.sdk} is ready in {prepare(settings)}")


@app.command()
def copy(
    kind: Annotated[Literal["rig", "protocol", "analysis"], typer.Argument()],
    name: Annotated[str, typer.Argument(help="A built-in name. A wrong one lists the right ones.")],
    out: Annotated[Path | None, typer.Option(help="By default, NAME-KIND.toml here.")] = None,
) -> None:
    """Copy built-in settings to a file that you can edit."""
    from toddlerp.files.settings import locate
    from toddlerp.files.text import read_text, write_text

    source = locate(kind, name)
    target = out or Path(f"{source.stem}-{kind}.toml")
    if target.exists():
        raise UserError(f"{target} exists already. Choose another name with --out.")
    write_text(target, read_text(source).content)
    say(f"Edit {target}, then give it as --{kind} {target}")


@app.command()
def simulate(
    out: Annotated[Path, typer.Option(help="A new folder for the study.")],
    protocol: Protocol = "fasterp",
    subjects: Annotated[int, typer.Option(min=1, max=100_000)] = 1,
    sessions: Annotated[int, typer.Option(min=1, max=99)] = 1,
    seed: Annotated[int, typer.Option(min=0)] = 0,
    retest: Annotated[
        float, typer.Option(min=0, max=1, help="True scores' correlation between visits.")
    ] = 0.7,
    attentive: Annotated[bool, typer.Option("--attentive", help="Never look away.")] = False,
    gaze: Annotated[Path | None, typer.Option(help="A real child's gaze, played once.")] = None,
    rig: Rig = "simulated",
    background: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE...", help="Real EEG to add the responses to; a file a child."),
    ] = None,
    more_files: Annotated[list[Path] | None, typer.Argument(hidden=True, metavar="")] = None,
) -> None:
    """Write a simulated study with known truth."""
    from toddlerp.simulation import study

    if more_files and not background:  # an option takes one value, so the rest arrive as these
        raise UserError(f"'{more_files[0]}' belongs to no option. Put --background before it.")
    truth = study.simulate(
        out,
        protocol=protocol,
        subjects=subjects,
        sessions=sessions,
        seed=seed,
        retest=retest,
        attentive=attentive,
        gaze=gaze,
        rig=rig,
        background=[*(background or ()), *(more_files or ())],
        on_visit=lambda path: say(str(path)),
        on_note=lambda text: warn(f"Note: {text}"),
    )
    say(f"The simulated children's true scores are in {truth}")


@app.command()
def simulate_devices(
    rig: Rig,
    fault: Faults = None,
    seed: Annotated[int, typer.Option(min=0)] = 0,
    background: Background = None,
) -> None:
    """Imitate a rig's amplifier, to try it with no hardware."""
    from toddlerp.cli.following import follow
    from toddlerp.visit.starting import start_devices

    follow(start_devices(rig=rig, faults=fault or (), seed=seed, background=background))
