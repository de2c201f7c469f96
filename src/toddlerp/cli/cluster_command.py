"""The command that tests a contrast."""

import typer

app = typer.Typer()
