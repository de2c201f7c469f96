"""The commands that score recordings and judge the scores."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

import toddlerp
from toddlerp.cli.options import FileRig, MaxRejected, MinTrials, settings_help
from toddlerp.cli.terminal import say, warn
from toddlerp.errors import UserError

if TYPE_CHECKING:
    from toddlerp.offline.scoring.analyze import AnalysisOutput

app = typer.Typer()

_MOST_ROWS_SAID = 60


def _option(text: str, metavar: str | None = None) -> Any:
    return typer.Option(help=text, metavar=metavar)


Recordings = Annotated[list[Path], typer.Argument(help="Recordings, visits' folders or a study.")]
Out = Annotated[Path, _option("Where the tables and the report go.")]
Analysis = Annotated[
    str | None, _option(settings_help("analysis") + " toddlerp's recordings carry their own.")
]
Workers = Annotated[int | None, _option("Processes to use; by default one a core, up to 8.")]
Tasks = Annotated[list[str] | None, _option("Use only this BIDS task. May be repeated.")]
Counts = Annotated[str | None, _option("The numbers of trials to draw.", "FROM:TO:STEP")]
GroupBy = Annotated[str | None, _option("A column of participants.tsv.", "COLUMN")]
Seed = Annotated[int, _option("Decides the random draws.")]
Column = Annotated[str | None, _option("For a table that names it otherwise.", "COLUMN")]
Values = Annotated[list[str] | None, _option("The scores' column. May be repeated.", "COLUMN")]


@app.command()
def analyze(
    paths: Recordings,
    out: Out,
    analysis: Analysis = None,
    rig: FileRig = None,
    task: Tasks = None,
    workers: Workers = None,
    scheduler: Annotated[
        str | None, _option("Work on this Dask scheduler, or that of this file.", "ADDRESS")
    ] = None,
    epochs: Annotated[bool, _option("Save single trials for MNE, besides the averages.")] = True,
) -> None:
    """Score recordings, and save their trials for MNE."""
    say_scores(
        toddlerp.analyze(
            paths,
            out=out,
            analysis=analysis,
            rig=rig,
            tasks=task or (),
            workers=workers,
            scheduler=scheduler,
            epochs=epochs,
            progress=True,
        )
    )


def say_scores(output: "AnalysisOutput") -> None:
    _say_notes(output.notes)
    if len(output.visits) == 1:  # a study's table is too long to read here
        _say_table(output.scores, "measure condition score n_presented n_kept value sme unit")
        say(f"The visit is {output.visits.verdict[0]}. {output.visits.reasons[0]}".strip())
    else:
        done = f"{output.visits.analysed.sum()} of {len(output.visits)} visits analysed"
        reused = f" ({output.n_reused} unchanged since the last run)" if output.n_reused else ""
        verdicts = (f"{n} {name}" for name, n in output.visits.verdict.value_counts().items())
        say(f"{done}{reused}. Verdicts: {', '.join(verdicts)}.")
    for failure in output.failures:
        warn(f"Warning: {failure}")
    say(f"The report is {output.report.resolve()}")


@app.command()
def reliability(
    path: Annotated[
        Path, typer.Argument(help="analyze's output, a long table, or a READIE or HAPPE folder.")
    ],
    out: Out,
    iterations: Annotated[int, _option("Random splits at each count.")] = 1000,
    waveform_iterations: Annotated[int, _option("The same for peaks and latencies.")] = 100,
    trial_counts: Counts = None,
    group_by: GroupBy = None,
    target_reliability: Annotated[float, _option("What targets.toml aims for.")] = 0.8,
    min_trials: MinTrials = None,
    max_rejected: MaxRejected = 0.7,
    subject_column: Column = None,
    session_column: Column = None,
    condition_column: Column = None,
    value_column: Values = None,
    conditions: Annotated[
        str | None, _option("Conditions in the files' names, or none.", "A,B")
    ] = None,
    window_ms: Annotated[
        list[str] | None, _option("Score HAPPE's waveforms here. May be repeated.", "FROM:TO")
    ] = None,
    polarity: Annotated[
        str | None, _option("Adds their peaks and latencies.", "positive|negative")
    ] = None,
    rate_hz: Annotated[float | None, _option("Their sampling rate.")] = None,
    start_ms: Annotated[float | None, _option("The time of their first row.")] = None,
    seed: Seed = 0,
    workers: Workers = None,
) -> None:
    """Split-half reliability, SME and the trials needed.

    It gives effect sizes and dependability too.
    """
    layout = toddlerp.Layout(
        subject_column=subject_column,
        session_column=session_column,
        condition_column=condition_column,
        value_columns=tuple(value_column or ()),
        conditions=tuple(filter(None, map(str.strip, (conditions or "").split(",")))),
        windows_ms=tuple(_span("--window-ms", text) for text in window_ms or ()),
        polarity=_polarity(polarity),
        rate_hz=rate_hz,
        start_ms=start_ms,
    )
    output = toddlerp.reliability(
        path,
        out=out,
        iterations=iterations,
        waveform_iterations=waveform_iterations,
        trial_counts=_counts(trial_counts),
        group_by=group_by,
        target_reliability=target_reliability,
        min_trials=min_trials,
        max_rejected=max_rejected,
        layout=layout,
        seed=seed,
        workers=workers,
        progress=True,
    )
    _say_notes(output.notes)
    overall = output.reliability[output.reliability.n_trials == "all"]
    _say_table(
        overall.rename(columns={"estimate": "split_half"}),
        "measure condition score session group n_subjects split_half note",
    )
    say(f"The report is {output.report.resolve()}")


@app.command()
def retest(
    path: Annotated[
        Path, typer.Argument(help="analyze's output, or a table of subject, session and value.")
    ],
    out: Out,
    iterations: Annotated[int, _option("Random draws of trials at each count.")] = 100,
    trial_counts: Counts = None,
    sessions: Annotated[tuple[str, str] | None, _option("By default the first two.", "A B")] = None,
    group_by: GroupBy = None,
    min_trials: MinTrials = None,
    max_rejected: MaxRejected = 0.7,
    subject_column: Column = None,
    session_column: Column = None,
    condition_column: Column = None,
    value_column: Values = None,
    seed: Seed = 0,
    workers: Workers = None,
) -> None:
    """Test-retest ICC by trial count.

    It gives consistency within a visit and inclusion rates too.
    """
    layout = toddlerp.Layout(
        subject_column=subject_column,
        session_column=session_column,
        condition_column=condition_column,
        value_columns=tuple(value_column or ()),
    )
    output = toddlerp.retest(
        path,
        out=out,
        iterations=iterations,
        trial_counts=_counts(trial_counts),
        sessions=sessions,
        group_by=group_by,
        min_trials=min_trials,
        max_rejected=max_rejected,
        layout=layout,
        seed=seed,
        workers=workers,
        progress=True,
    )
    _say_notes(output.notes)
    overall = output.retest[
        (output.retest.n_trials == "all") & (output.retest["sample"] == "included")
    ]
    overall = overall.assign(lower=overall.lower_children, upper=overall.upper_children)
    _say_table(overall, "measure condition score group n_subjects icc lower upper note")
    say(f"The report is {output.report.resolve()}")


@app.command()
def power(
    path: Annotated[Path, typer.Argument(help="A pilot: analyze's output, or a table of trials.")],
    effect: Annotated[float, _option("The difference to find, in the score's unit.")],
    out: Out,
    children: Annotated[str | None, _option("The numbers to recruit.", "FROM:TO:STEP")] = None,
    trial_counts: Annotated[str | None, _option("Mean trials kept.", "FROM:TO:STEP")] = None,
    attrition: Annotated[float | None, _option("The share lost; by default the pilot's.")] = None,
    score: Annotated[str | None, _option("By default the single trials' own.")] = None,
    alpha: Annotated[float, _option("The two-sided level of the test.")] = 0.05,
    target_power: Annotated[float, _option("What sample_size.csv aims for.")] = 0.8,
    min_trials: MinTrials = None,
    max_rejected: MaxRejected = 0.7,
    subject_column: Column = None,
    session_column: Column = None,
    condition_column: Column = None,
    value_column: Values = None,
) -> None:
    """The children and trials that a study needs, from a pilot."""
    output = toddlerp.power(
        path,
        effect=effect,
        out=out,
        children=_counts(children, "--children"),
        trial_counts=_counts(trial_counts),
        attrition=attrition,
        score=score,
        alpha=alpha,
        target_power=target_power,
        min_trials=min_trials,
        max_rejected=max_rejected,
        layout=toddlerp.Layout(
            subject_column=subject_column,
            session_column=session_column,
            condition_column=condition_column,
            value_columns=tuple(value_column or ()),
        ),
    )
    _say_notes(output.notes)
    _say_table(output.sample_size, "measure condition design n_trials n_children lower upper note")
    say(f"The report is {output.report.resolve()}")


@app.command()
def compare(
    paths: Recordings,
    out: Out,
    analysis: Analysis = None,
    rig: FileRig = None,
    max_abs_uv: Annotated[list[float] | None, _option("A threshold to try.")] = None,
    band_hz: Annotated[list[str] | None, _option("A filter to try.", "LOW:HIGH")] = None,
    reference: Annotated[
        list[str] | None, _option("average, none, or channels as in P7,P8.")
    ] = None,
    against: Annotated[list[str] | None, _option("Another analysis to try.")] = None,
    task: Tasks = None,
    min_trials: MinTrials = None,
    max_rejected: MaxRejected = 0.7,
    workers: Workers = None,
) -> None:
    """Try other thresholds, filters and references. Each of those options may be repeated."""
    output = toddlerp.compare(
        paths,
        out=out,
        analysis=analysis,
        rig=rig,
        max_abs_uv=max_abs_uv or (),
        band_hz=[_span("--band-hz", text) for text in band_hz or ()],
        reference=reference or (),
        against=against or (),
        min_trials=min_trials,
        max_rejected=max_rejected,
        tasks=task or (),
        workers=workers,
        progress=True,
    )
    _say_notes(output.notes)
    _say_table(output.comparison, "variant measure condition score mean_kept rms_sme shift unit")
    for text in output.advice:
        say(text)
    say(f"The report is {output.report.resolve()}")


def _counts(text: str | None, option: str = "--trial-counts") -> range | None:
    if text is None:
        return None
    try:
        start, stop, step = map(int, text.split(":"))
        if step > 0 and start <= stop:
            return range(start, stop + 1, step)
    except ValueError:
        pass
    raise UserError(f"{option} is '{text}'. Give FROM:TO:STEP, rising, as in 10:100:10.")


def _span(option: str, text: str) -> tuple[float, float]:
    try:
        low, high = map(float, text.split(":"))
    except ValueError:
        raise UserError(f"{option} is '{text}'. Give two numbers with a colon between.") from None
    return low, high


def _polarity(text: str | None) -> Literal["positive", "negative"] | None:
    if text not in (None, "positive", "negative"):
        raise UserError(f"--polarity is '{text}'. Give positive or negative.")
    return None if text is None else "positive" if text == "positive" else "negative"


def _say_notes(notes: list[str]) -> None:
    for note in notes:
        warn(f"Note: {note}")


def _say_table(table: Any, columns: str) -> None:
    if 0 < len(table) <= _MOST_ROWS_SAID:
        shown = table[columns.split()].fillna(float("nan")).infer_objects()
        say(shown.to_string(index=False, float_format="{:.2f}".format, na_rep="-"))
