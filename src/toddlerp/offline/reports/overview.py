"""The overview's report. It shows no score, and no condition apart from another."""

from collections.abc import Sequence
from datetime import date
from textwrap import fill
from typing import Any

from matplotlib import dates

from toddlerp.offline.reports.drawing import dots_style, drawing
from toddlerp.offline.reports.page import Cell, Page, verdict_cell
from toddlerp.offline.reports.wording import MISSING, counted, joined, number, percent, unit_name

Rows = Sequence[Any]
_MOST_LEADING = 3
_CHORES = ("second_copy", "unblinded", "review", "stale_report")
_MOST_SITES_DRAWN = 7
_LOSSES = ("not recorded", "unusable", "doubtful")
_METHODS = (
    "A trial counts as kept if any measure kept it. SME is that of one measure's largest "
    "condition. A picture is attended if the child looked for half of its first 500 ms. Latency is "
    "the shift that best lays a visit's response, with all conditions pooled, on the study's.",
    "A failing electrode, a jump in latency, a decline and a poorer site or operator are each "
    "named only if they are large, and beyond chance after allowing for every site, channel and "
    "date that was searched. A fault therefore needs three or more visits to show.",
)


def overview_report(
    visits: Rows,
    links: Sequence[str],
    findings: Rows,
    flow: Rows,
    groups: Rows,
    sme_name: str,
    notes: Sequence[str],
    is_simulated: bool,
) -> Page:
    page = Page("Study overview", "overview", "The numbers are in overview.csv and its companions.")
    page.warnings(notes, is_simulated)
    n = {row["stage"]: row["n_visits"] for row in flow if not row["reason"]}
    faults = [finding for finding in findings if finding["kind"] not in _CHORES]
    n_more = len(findings) - _MOST_LEADING
    is_sound = not findings and 0 < n["usable"] == n["recorded"]
    outlook = "No fault was found." if is_sound else "Each visit's verdict gives its reasons."
    page.lead(
        [
            f"{n['usable']} of {counted(n['recorded'], 'recorded visit')} "
            f"{'is' if 1 in (n['usable'], n['recorded']) else 'are'} usable. "
            + (f"{counted(len(findings), 'finding')} to act on." if findings else outlook),
            *(f"{i}. {each['text']}" for i, each in enumerate(findings[:_MOST_LEADING], 1)),
            f"Under Findings: {n_more} more, and what to do about each." * (n_more > 0),
        ],
        "poor" if faults else "good" if is_sound else "fair",
    )
    measure, _, unit = sme_name.removesuffix(")").rpartition(" (")
    sme = f"SME of {measure} ({unit_name(unit)})" if sme_name else "SME"
    page.heading("Findings", "most urgent first")
    page.table(["Finding", "What to do"], [(each["text"], each["remedy"]) for each in findings])
    _add_courses(page, visits, sme)
    page.heading("From invited to usable")
    _add_flow(page, flow, n)
    page.heading("By site, operator, age and month", "medians over visits")
    for by in dict.fromkeys(row["by"] for row in groups):
        _add_table(
            page,
            [by.capitalize(), "Invited", "Recorded", "Usable", *_headers(sme), "Doubtful timing"],
            [
                [
                    Cell(row["group"], "whole"),
                    row["n_invited"],
                    row["n_recorded"],
                    row["n_usable"],
                    *_cells(row),
                    row["n_doubtful_timing"],
                ]
                for row in groups
                if row["by"] == by
            ],
        )
    page.heading("Visits", "by date; the links lead to reports that show the scores")
    _add_table(
        page,
        ["Visit", "Date", "Site", "Verdict", *_headers(sme)[:4], "Reviewed", "Reasons"],
        [
            [
                Cell(f"{row['subject']} {row['session']}", "whole", link),
                Cell(row["date"], "whole"),
                row["site"],
                verdict_cell(row["verdict"]),
                *_cells(row)[:4],
                Cell(row["reviewed"], "whole"),
                row["reasons"],
            ]
            for row, link in zip(visits, links, strict=True)
        ],
    )
    page.methods(_METHODS)
    return page


def _add_table(page: Page, header: Sequence[str], rows: Rows) -> None:
    """Without the columns that hold nothing, so that the rest fit on paper."""
    used = [
        index
        for index, column in enumerate(zip(*rows, strict=True))
        if any(getattr(cell, "text", cell) not in ("", MISSING) for cell in column)
    ]
    page.table([header[i] for i in used], [[row[i] for i in used] for row in rows])


def _headers(sme: str) -> list[str]:
    return [
        "Trials kept",
        "Share kept",
        sme,
        "Attended",
        "Calibration error (°)",
        "EEG lost (s)",
        "Latency (ms)",
    ]


def _cells(row: Any) -> list[str]:
    return [
        number(row["n_kept"], 0),
        percent(row["kept_share"]),
        number(row["sme"]),
        percent(row["attended_share"]),
        number(row["calibration_deg"], 1),
        number(row["lost_s"], 1),
        number(row["latency_ms"], 0),
    ]


def _add_courses(page: Page, visits: Rows, sme: str) -> None:
    """The first figure has what most often goes wrong, and the second the rest."""
    visits = [row for row in visits if row["n_kept"] is not None]
    dated = [row for row in visits if row["date"]]
    is_dated = 2 * len(dated) > len(visits) and len({row["date"] for row in dated}) > 1
    places: list[tuple[Any, Any]] = [
        (date.fromisoformat(row["date"]) if is_dated else index, row)
        for index, row in enumerate(dated if is_dated else visits, 1)
    ]
    sites = sorted({row["site"] for _, row in places})
    sites = sites if len(sites) <= _MOST_SITES_DRAWN else []
    panels = {
        "quality": {"kept_share": "Share of trials kept", "sme": sme, "latency_ms": "Latency (ms)"},
        "looking": {
            "attended_share": "Share of pictures attended",
            "calibration_deg": "Calibration error (°)",
            "lost_s": "EEG lost (s)",
        },
    }
    page.heading("Looking, calibration and lost EEG", "visit by visit")
    for name, labels in panels.items():
        known = {k: text for k, text in labels.items() if any(r[k] is not None for _, r in places)}
        if not known:
            continue
        with drawing(len(known), height_in=1.9) as made:
            for axes, (key, label) in zip(made.panels, known.items(), strict=True):
                for index, site in enumerate(sites or [None]):
                    own = [(x, r[key]) for x, r in places if site in (None, r["site"])]
                    xs, ys = [x for x, _ in own], [y for _, y in own]
                    axes.plot(xs, ys, clip_on=False, **dots_style(index))
                axes.set(title=label, xlabel="" if is_dated else "Visit")
                if key.endswith("share"):
                    axes.set_ylim(0, 1)
                    axes.yaxis.set_major_formatter("{x:.0%}")
                elif key != "latency_ms":
                    axes.set_ylim(0, max(axes.get_ylim()[1], 1))
                if is_dated:
                    ticks: Any = dates.AutoDateLocator(minticks=2, maxticks=5)  # type: ignore[no-untyped-call]
                    axes.xaxis.set_major_locator(ticks)
                    axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(ticks))  # type: ignore[no-untyped-call]
                else:
                    axes.locator_params("x", integer=True, min_n_ticks=1)
            if any(sites):
                made.legend([f"Site {site}" if site else "No site" for site in sites], marked=True)
        caption = "Each mark is a visit." + " Latency is against the study's median." * (
            "latency_ms" in known
        )
        page.figure(["overview", name], made.svg, caption)


def _add_flow(page: Page, flow: Rows, n: dict[str, int]) -> None:
    reasons = {
        stage: [
            (row["reason"], row["n_visits"])
            for row in flow
            if row["stage"] == stage and row["reason"]
        ]
        for stage in _LOSSES
    }
    losses = [
        f"{counted(n[stage], 'visit')} {'was' if n[stage] == 1 else 'were'} {stage} "
        f"({'; '.join(f'{why}: {count}' for why, count in reasons[stage])})"
        for stage in _LOSSES
        if n[stage]
    ]
    children = {
        row["stage"]: counted(row["n_children"], "child", "children")
        for row in flow
        if not row["reason"]
    }
    page.paragraph(
        f"Of {counted(n['invited'], 'visit')} by {children['invited']}, {n['recorded']} gave a "
        f"recording, and {n['usable']} ({percent(n['usable'] / n['invited'])}; "
        f"{children['usable']}) gave usable data." + f" {joined(losses)}." * bool(losses),
        "quote",
    )
    asides = [
        "\n".join(
            line
            for stage in stages
            for line in (
                f"{stage.capitalize()}: {n[stage]}",
                *(fill(f"   {why}: {count}", 60, max_lines=1) for why, count in reasons[stage][:6]),
                *["   and other reasons, in the table"] * (len(reasons[stage]) > 6),
            )
        )
        for stages in (_LOSSES[:1], _LOSSES[1:])
    ]
    gaps = [aside.count("\n") + 4 for aside in asides]  # in lines of text
    with drawing(height_in=0.15 * (sum(gaps) + 8), most_columns=1) as made:
        axes, box = made.panels[0], {"boxstyle": "square,pad=0.6", "fc": "white", "lw": 0.8}
        tops = [0, gaps[0] + 2, sum(gaps) + 4]
        arrow = {"arrowstyle": "-|>", "color": "black", "lw": 0.8, "shrinkA": 0, "shrinkB": 0}
        for stage, y in zip(("invited", "recorded", "usable"), tops, strict=True):
            text = f"{stage.capitalize()}\n{counted(n[stage], 'visit')}, {children[stage]}"
            axes.text(0.2, y, text, ha="center", va="center", bbox=box, zorder=5)
        for aside, top, foot in zip(asides, tops, tops[1:], strict=False):
            middle = (top + foot) / 2
            axes.annotate("", (0.2, foot - 1.5), (0.2, top), arrowprops=arrow)
            axes.annotate("", (0.39, middle), (0.2, middle), arrowprops=arrow)
            axes.text(0.4, middle, aside, va="center", bbox=box)
        axes.set(xlim=(0, 1), ylim=(tops[-1] + 2, -2))
        axes.set_axis_off()
    page.figure(["overview", "flow"], made.svg, "Each visit counts under its first reason.")
    page.table(
        ["Stage", "Reason", "Visits", "Children"],
        [
            (
                "" if row["reason"] else row["stage"],
                row["reason"],
                row["n_visits"],
                row["n_children"],
            )
            for row in flow
        ],
    )
