"""The report of `compare`."""

from collections.abc import Sequence

from toddlerp import __version__
from toddlerp.erp.settings.analysis import Analysis
from toddlerp.offline.reports.answers import answer_comparison
from toddlerp.offline.reports.curves import Rows, grouped
from toddlerp.offline.reports.drawing import drawing, style
from toddlerp.offline.reports.page import Page
from toddlerp.offline.reports.wording import (
    amount,
    interval,
    joined,
    number,
    percent,
    score_name,
    span,
    unit_name,
)

BASELINE = "baseline"


def comparison_report(rows: Rows, base: Analysis, notes: Sequence[str], simulated: bool) -> Page:
    page = Page("Comparison of settings", "compare", "The numbers are in comparison.csv.")
    answer_comparison(page, rows, BASELINE)
    page.warnings(notes, simulated)
    page.paragraph(
        "A smaller SME is better only if the scores stay where they were: a filter or a reference "
        "can shrink the signal with the noise. Choose settings before testing a hypothesis."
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
                ["Variant", "Visits", "Trials kept", "RMS SME", "Change", "Mean", "Shift", "SNR"],
                [
                    [
                        row["variant"].replace(" uV", " µV"),
                        row["n_visits"],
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
            f"Settings were compared with toddlerp {__version__} by the root mean square of the "
            "standardized measurement error (Luck et al., 2021). The baseline had "
            f"{'; or '.join(settings)}. Each variant was set against it on the visits that "
            "gave an SME under both."
        ]
    )
    return page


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
