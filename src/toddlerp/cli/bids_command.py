"""The command that exports a study."""

import typer

app = typer.Typer()
