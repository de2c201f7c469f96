"""The command that tests a contrast."""

from pathlib import Path
from typing import Annotated

import typer

from toddlerp.cli.options import MaxRejected, MinTrials
from toddlerp.cli.terminal import say, warn
from toddlerp.errors import UserError

app = typer.Typer()


@app.command()
def cluster(
    path: Annotated[
        Path, typer.Argument(help="What analyze wrote, or a folder of -ave.fif or -epo.fif files.")
    ],
    contrast: Annotated[
        tuple[str, str],
        typer.Option(metavar="A B", help="Two conditions, or two values of --group-by."),
    ],
    out: Annotated[Path, typer.Option(help="Where the tables, figures and report go.")],
    permutations: Annotated[int, typer.Option(help="How many, at most.")] = 10_000,
    group_by: Annotated[
        str | None,
        typer.Option(metavar="COLUMN", help="Compare groups from participants.tsv, or sessions."),
    ] = None,
    condition: Annotated[
        str | None, typer.Option(help="The condition in which to compare groups A and B.")
    ] = None,
    groups: Annotated[
        tuple[str, str] | None,
        typer.Option(metavar="G H", help="The groups to compare in condition A minus B."),
    ] = None,
    session: Annotated[
        str | None, typer.Option(help="Use this visit. Otherwise a child's visits are averaged.")
    ] = None,
    only: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN=VALUE", help="Use only such visits. May be repeated."),
    ] = None,
    participants: Annotated[
        Path | None, typer.Option(help="A table to use in place of PATH/participants.tsv.")
    ] = None,
    channels: Annotated[
        str | None, typer.Option(metavar="P7,P8,...", help="Test only these channels.")
    ] = None,
    window_ms: Annotated[
        tuple[float, float] | None, typer.Option(metavar="FROM TO", help="Test only these times.")
    ] = None,
    band_hz: Annotated[
        tuple[float, float] | None,
        typer.Option(metavar="FROM TO", help="Test only these frequencies of a spectrum."),
    ] = None,
    neighbours: Annotated[
        Path | None, typer.Option(help="A table of channel and neighbour, or a FieldTrip .mat.")
    ] = None,
    min_neighbours: Annotated[
        int, typer.Option(help="Neighbours that must pass the threshold with a channel.")
    ] = 0,
    threshold_p: Annotated[
        float, typer.Option(help="The two-sided p that lets a place into a cluster.")
    ] = 0.05,
    tfce: Annotated[
        bool, typer.Option("--tfce", help="Threshold-free cluster enhancement. Slower.")
    ] = False,
    min_trials: MinTrials = None,
    max_rejected: MaxRejected = 0.7,
    seed: Annotated[int, typer.Option(help="Chooses the random permutations.")] = 0,
    workers: Annotated[int, typer.Option(help="Processes that share the permutations.")] = 1,
) -> None:
    """Test whether two conditions or groups differ."""
    from toddlerp.offline.cluster.run import cluster_test

    output = cluster_test(
        path,
        contrast=contrast,
        out=out,
        permutations=permutations,
        group_by=group_by,
        condition=condition,
        groups=groups,
        session=session,
        only=_by_column(only or []),
        participants=participants,
        channels=None
        if channels is None
        else [c.strip() for c in channels.split(",") if c.strip()],
        window_ms=window_ms,
        band_hz=band_hz,
        neighbours=neighbours,
        min_neighbours=min_neighbours,
        threshold_p=threshold_p,
        tfce=tfce,
        min_trials=min_trials,
        max_rejected=max_rejected,
        seed=seed,
        workers=workers,
    )
    for note in output.notes:
        warn(f"Note: {note}")
    say(f"{output.method}\n\n{output.results}\n\nThe report is {output.report.resolve()}")


def _by_column(choices: list[str]) -> dict[str, str]:
    chosen: dict[str, str] = {}
    for choice in choices:
        column, _, value = (part.strip() for part in choice.partition("="))
        if not column or not value or column in chosen:
            raise UserError(f"--only is '{choice}'. Give each column once, as in --only site=Oslo.")
        chosen[column] = value
    return chosen
