"""Options that several commands share."""

import math
from pathlib import Path
from typing import Annotated

import typer


def positive(value: float | None) -> float | None:
    if value is not None and not 0 < value < math.inf:
        raise typer.BadParameter("give a number above 0.")
    return value


def not_blank(value: str) -> str:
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
Tablet = Annotated[
    str | None,
    typer.Option(help="Open the page to a tablet too, at this IP address of this computer."),
]
Faults = Annotated[
    list[str] | None,
    typer.Option(help="KIND[:CHANNEL][@START[+SECONDS]], as in electrode:P7@20+30."),
]
