"""Options that several commands share."""

import math
from pathlib import Path
from typing import Annotated

import typer

from toddlerp.files.built_in import built_in_names


def positive(value: float | None) -> float | None:
    if value is not None and not 0 < value < math.inf:
        raise typer.BadParameter("give a number above 0.")
    return value


def not_blank(value: str) -> str:
    if not value.strip():
        raise typer.BadParameter("give a name.")
    return value


def settings_help(kind: str) -> str:
    return f"A TOML file, or a built-in {kind}: {', '.join(built_in_names(kind))}."


File = Annotated[Path, typer.Argument(help="XDF, a sample table, or a format that MNE reads.")]
Rig = Annotated[str, typer.Option(help=settings_help("rig"))]
FileRig = Annotated[
    str | None, typer.Option(help="A rig to read with. toddlerp's recordings carry their own.")
]
Protocol = Annotated[str, typer.Option(help=settings_help("protocol"))]
Seed = Annotated[int | None, typer.Option(min=0, help="Repeats a visit's random choices.")]
NoBrowser = Annotated[bool, typer.Option("--no-browser", help="Do not open the monitor's page.")]
Port = Annotated[
    int | None, typer.Option(min=0, max=65535, help="The page's port; 0 takes any free one.")
]
Tablet = Annotated[
    str | None,
    typer.Option(help="Open the page to a tablet too, at this IP address of this computer."),
]
Background = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Real EEG to add the responses to.")
]
Faults = Annotated[
    list[str] | None,
    typer.Option(help="KIND[:CHANNEL][@START[+SECONDS]], as in electrode:P7@20+30."),
]


MinTrials = Annotated[
    int | None, typer.Option(help="Kept trials that a visit needs in a condition; by default 10.")
]
MaxRejected = Annotated[float, typer.Option(help="The share of its trials that it may have lost.")]
