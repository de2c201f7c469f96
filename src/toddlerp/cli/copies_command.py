"""`copies`: the second copies that visits have left."""

from typing import Annotated

import typer

from toddlerp.cli.terminal import say

app = typer.Typer()


@app.command()
def copies(
    clear: Annotated[
        bool, typer.Option("--clear", help="Delete those that their studies hold, byte for byte.")
    ] = False,
    rig: Annotated[str | None, typer.Option(help="A rig that names its own folder.")] = None,
) -> None:
    """List the recordings' second copies, or free their space."""
    from toddlerp.hardware_configs.rig import Rig, load_rig
    from toddlerp.recordings.second_copy import copies_folder, stored_copies, withdraw_copy

    the_rig = load_rig(rig) if rig else Rig()
    say(f"Second copies are kept in {copies_folder(the_rig)}")
    for copy in list(stored_copies(the_rig)):
        what = f"{copy.n_bytes / 1e6:,.0f} MB, of {copy.original}"
        if not copy.is_in_study:
            say(f"KEPT     {what}, which is missing or differs: {copy.path}")
        elif clear and not copy.is_being_written:
            withdraw_copy(copy.path)
            say(f"deleted  {what}")
        else:
            say(f"verified {what}")
