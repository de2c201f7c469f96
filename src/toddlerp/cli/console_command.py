"""The commands that serve the operator's console, and correct a visit's ID."""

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

    from toddlerp.cli.following import open_browser
    from toddlerp.console.server import serving

    with suppress(KeyboardInterrupt), serving(study, port, tablet) as (address, is_ours):
        say(f"The console's page is at {address.url()}")
        if address.tablet_host:
            say(f"On the tablet, open {address.url(address.tablet_host)}")
        opening = None if no_browser else open_browser(address.url())
        if not is_ours:
            say("It was already running.")
            return opening.join(5) if opening else None
        say("Ctrl-C, or closing this window, ends the console. A running visit goes on.")
        while True:
            time.sleep(1)


@app.command()
def correct(
    study: Annotated[Path, typer.Argument(help="The study's folder.")],
    subject: Annotated[str, typer.Option(help="The child's ID, as it was typed.")],
    session: Annotated[str, typer.Option(help="The visit's ID, as it was typed.")],
    reason: Annotated[str, typer.Option(help="It is kept in corrections.json.")],
    new_subject: str | None = None,
    new_session: str | None = None,
    age_months: str | None = None,
    sex: str | None = None,
    site: str | None = None,
) -> None:
    """Correct a visit's ID, age, sex or site, and keep a record of it."""
    from toddlerp.console import outcome
    from toddlerp.console.running import Desk

    Desk(study.resolve()).require_idle()
    now = (new_subject or subject, new_session or session)
    facts = {"age_months": age_months, "sex": sex, "site": site}
    outcome.correct(study, (subject, session), now, facts, reason)
    say(f"The visit is now subject {now[0]}, session {now[1]}. Analyse the study again.")
