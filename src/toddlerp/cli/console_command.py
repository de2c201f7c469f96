"""The command that serves the operator's console."""

from pathlib import Path
from typing import Annotated

import typer

from toddlerp.cli.options import NoBrowser, Port, Tablet
from toddlerp.cli.terminal import say

app = typer.Typer()


@app.command()
def console(
    study: Annotated[Path, typer.Argument(help="The study's folder. It may be empty, or new.")],
    port: Port = None,
    no_browser: NoBrowser = False,
    tablet: Tablet = None,
) -> None:
    """Run a study's visits from a web page."""
    import time
    from contextlib import suppress

    from toddlerp.cli.following import _open_browser
    from toddlerp.console.server import console_server
    from toddlerp.console.study_folder import StudyFolder
    from toddlerp.visit.page.address import Address

    address = Address.choose(port, tablet)
    with console_server(StudyFolder(study.resolve()), address), suppress(KeyboardInterrupt):
        say(f"The console's page is at {address.url()}")
        if not no_browser:
            _open_browser(address.url())
        while True:
            time.sleep(1)
