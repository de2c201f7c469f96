"""The commands that bring in pictures."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from toddlerp.cli.terminal import say
from toddlerp.errors import UserError

stimuli = typer.Typer(no_args_is_help=True, help="Fetch real faces, or bring in your own pictures.")


@stimuli.command()
def fetch(
    source: Annotated[
        str | None,
        typer.Argument(help="A folder that was downloaded elsewhere, or a mirror's address."),
    ] = None,
    out: Annotated[Path, typer.Option(help="Where the faces go.")] = Path("stimuli/faces"),
    match_luminance: Annotated[bool, typer.Option(help="Give all the same mean.")] = True,
) -> None:
    """Download openly licensed faces, once, and prepare them."""
    with _needing_pillow():
        from toddlerp.paradigms.stimuli import face_set, fetching, names

    for picture in fetching.fetch_faces(out, source, match_luminance, say):
        say(f"{picture.path.relative_to(out)}: luminance {picture.luminance:.3f}")
    say(f"Look at {out / names.CONTACT_SHEET}, and cite what {out / fetching.CREDIT_FILE} lists.")
    say(f"For FastERP with these faces, give --protocol {out / 'fasterp.toml'}")
    say(face_set.NO_FEARFUL_FACES)


@stimuli.command("import")
def import_stimuli(
    folder: Annotated[Path, typer.Argument(help="A folder of pictures.")],
    out: Annotated[Path | None, typer.Option(help="By default, stimuli/FOLDER here.")] = None,
    width_px: Annotated[int, typer.Option(min=16, max=2048)] = 680,
    height_px: Annotated[int, typer.Option(min=16, max=2048)] = 872,
    zoom: Annotated[float, typer.Option(min=1, max=10, help="Crops towards the centre.")] = 1,
    oval: Annotated[bool, typer.Option("--oval", help="Hide all outside an oval.")] = False,
    match_luminance: Annotated[
        bool, typer.Option("--match-luminance", help="Give all the same mean.")
    ] = False,
) -> None:
    """Crop pictures to one size, and make a contact sheet."""
    with _needing_pillow():
        from toddlerp.paradigms.stimuli import importing, names

    out = out or Path("stimuli", folder.resolve().name)
    for picture in importing.import_pictures(
        folder, out, (width_px, height_px), zoom, oval, match_luminance
    ):
        say(f"{picture.path.name}: luminance {picture.luminance:.3f}")
    say(f"Look at {out / names.CONTACT_SHEET}")
    say(f'In a protocol in this folder, write for example: faces = ["{out.as_posix()}"]')


@contextmanager
def _needing_pillow() -> Iterator[None]:
    try:
        yield
    except ModuleNotFoundError as error:
        raise UserError(
            f"This needs toddlerp's extra 'present' (no '{error.name}'). Install it."
        ) from error
