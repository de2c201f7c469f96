"""The report of `compare`."""

from collections.abc import Mapping, Sequence

from toddlerp import __version__
from toddlerp.erp.settings.analysis import Analysis
from toddlerp.offline.reports.curves import Rows, grouped
from toddlerp.offline.reports.drawing import drawing, style
from toddlerp.offline.reports.page import Page
from toddlerp.offline.reports.wording import (
    MISSING,
    amount,
    counted,
    interval,
    is_missing,
    joined,
    number,
    percent,
    score_name,
    span,
    unit_name,
)

BASELINE = "baseline"


def comparison_report(
    tables: Mapping[str, Rows],
    advice: Sequence[str],
    base: Analysis,
    notes: Sequence[str],
    simulated: bool,
) -> Page:
    footer = "The numbers are in comparison.csv and recommendation.csv."
    page, rows = Page("Comparison of settings", "compare", footer), tables["comparison"]
    page.lead(text.replace(" uV", " µV") for text in advice)
    page.warnings(notes, simulated)
    page.heading("The evidence", "how much of a known response each variant keeps")
    for (part, measure), own in grouped(tables["recommendation"], "part", "measure").items():
        page.table(
            ["Variant", "Response surviving", "True error", "Change, held out", "Verdict"],
            [
                [
                    row["variant"].replace(" uV", " µV"),
                    _shares(row["share_surviving"], row["share_lower"], row["share_upper"]),
                    amount(row["true_error"], "uV"),
                    _shares(*(row[f"held_out_{end}"] for end in ("change", "lower", "upper")))
                    if row["verdict"]
                    else MISSING,
                    row["verdict"],
                ]
                for row in own
            ],
            f"{part} {measure}: a known response in {counted(own[0]['n_visits'], 'visit')}".strip(),
        )
    page.paragraph(
        "A filter or a reference can shrink the signal with the noise, so a smaller SME alone is "
        "no gain. Choose settings before testing a hypothesis."
    )
    for measure, own in grouped(rows, "measure").items():
        page.heading(measure)
        first = [row for row in own if row["score"] == own[0]["score"]]
        caption = (
            f"{measure} {score_name(own[0]['score'])} under each variant. Bars: 95% intervals "
            "across children."
        )
        page.figure(["comparison", measure], _figure(first), caption)
        for (condition, score), each in grouped(own, "condition", "score").items():
            page.table(
                [
                    "Variant",
                    "Visits used",
                    "Trials kept",
                    "RMS SME",
                    "Change",
                    "Mean",
                    "Shift",
                    "SNR",
                ],
                [
                    [
                        row["variant"].replace(" uV", " µV"),
                        f"{row['n_compared']} of {row['n_visits']}",
                        f"{number(row['mean_kept'], 1)} ({percent(row['share_kept'])})",
                        amount(row["rms_sme"], row["unit"]),
                        percent(row["rms_sme_change"]),
                        amount(row["mean"], row["unit"]),
                        interval(row["shift"], row["shift_lower"], row["shift_upper"]),
                        number(row["snr"], 1),
                    ]
                    for row in each
                ],
                f"{condition}, {score_name(score)}",
            )
    settings = dict.fromkeys(
        f"a band of {span(part.filter.band_hz, 'Hz')}, a threshold of "
        f"±{part.artifacts.max_abs_uv:g} µV and the reference "
        f"{joined(part.reference.channels) if part.reference else 'as recorded'}"
        for part in base.all_parts.values()
    )
    page.methods(
        [
            f"Settings were compared with toddlerp {__version__}. The baseline had "
            f"{'; or '.join(settings)}. A known response (a raised cosine of 10 µV, centred on "
            "the measure's window and channels) was added to each trial and cleaned with it. A "
            "variant's true error combined the standard error of the mean amplitude with the part "
            "of that response that was lost. A variant was chosen on half of the trials, and "
            "recommended only if it kept the response, lost no visit, and lowered the error on the "
            "other half by 5% or more, beyond a 95% bootstrap interval. All were measured on the "
            "visits that counted under every one."
        ]
    )
    return page


def _shares(share: float, lower: float, upper: float) -> str:
    bounds = "" if is_missing(lower) else f" [{percent(lower)}, {percent(upper)}]"
    return percent(share) + bounds


def _figure(rows: Rows) -> str:
    variants, conditions = list(grouped(rows, "variant")), grouped(rows, "condition")
    unit = unit_name(rows[0]["unit"])
    labels = {
        "rms_sme": f"RMS SME ({unit})",
        "mean_kept": "Trials kept",
        "shift": f"Shift in score ({unit})",
    }
    with drawing(3, height_in=0.7 + 0.3 * len(variants)) as made:
        for axes, (column, label) in zip(made.panels, labels.items(), strict=True):
            for index, own in enumerate(conditions.values()):
                look = style(index, marked=True)
                dodge = 0.6 * ((index + 0.5) / len(conditions) - 0.5)
                places = [variants.index(row["variant"]) + dodge for row in own]
                axes.plot([row[column] for row in own], places, **look)[0].set_linestyle("none")
                if column == "shift":
                    lows, highs = (
                        [row[f"shift_{end}"] for row in own] for end in ("lower", "upper")
                    )
                    axes.hlines(places, lows, highs, color=look["color"], linewidth=0.8)
            axes.axvline(0, color="0.5", linewidth=0.6, zorder=1)
            names = [
                name.replace(" uV", " µV")[-32:] if column == "rms_sme" else "" for name in variants
            ]
            axes.set_yticks(range(len(variants)), names)
            axes.set(xlabel=label, ylim=(len(variants) - 0.5, -0.5))
        made.legend(list(conditions), marked=True)
    return made.svg
