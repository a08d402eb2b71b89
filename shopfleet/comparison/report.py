"""A comparison as CSV, and as one HTML page that needs no other file."""

from adapters.files.reports.charts import Point, Series, bar_chart, line_chart
from adapters.files.reports.page import Html, figures, page, section, table, tag
from adapters.files.reports.spreadsheet import csv_text
from shopfleet.comparison.results import MEASURES, Comparison, Measure, Row

_PROBLEMS_SHOWN = 20
_STYLE = """
.charts { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(100%, 480px), 1fr)); gap: 0 32px }
.charts svg text { font-size: 15px } .verdict { color: var(--ink); font-size: 17px; margin-top: 14px }
td { white-space: nowrap }
"""
_EXPLANATIONS = {
    "jobs_per_hour": "No policy can stay above the limit while it holds the product mix.",
    "lead_time_mean": "From arrival to exit. In overload it grows with the length of the run.",
    "lead_time_p95": "Nineteen jobs in twenty were quicker than this.",
    "work_in_progress": "Jobs between their source and their sink.",
    "machine_utilisation": "More is not always better: a machine may do work that another does faster.",
    "vehicle_utilisation": "Driving, handling or carrying.",
    "empty_driving_share": "The share of the distance driven without a job.",
}


def comparison_csv(comparison: Comparison) -> str:
    """Times are seconds and shares run from 0 to 1, as in `--json`."""
    headings = ["policy", "vehicles", "seeds", "max_jobs_per_hour"]
    headings += [f"{measure.key}{part}" for measure in MEASURES for part in ("", "_margin")]

    def cells(row: Row) -> list[object]:
        numbers: list[float | None] = [row.limit]
        for value in (row.estimate(measure.key) for measure in MEASURES):
            numbers += [value.mean, value.margin] if value else [None, None]
        rounded = [None if number is None else round(number, 4) for number in numbers]
        return [row.policy, row.vehicles, len(row.runs), *rounded, len(row.problems)]

    return csv_text([*headings, "problems"], map(cells, comparison.rows))


def comparison_report(comparison: Comparison) -> str:
    output, *others = (_chart_section(comparison, measure) for measure in MEASURES)
    problems = [tag("li", problem) for problem in comparison.problems[:_PROBLEMS_SHOWN]]
    return page(
        f"Policies and fleet sizes for {comparison.plant}",
        tag("p", comparison.conditions()),
        tag("p", comparison.verdict(), class_="verdict"),
        _headline(comparison),
        section("Problems", "Rows with a problem are never recommended.", tag("ul", *problems))
        if problems
        else "",
        output,
        tag("div", *others, class_="charts"),
        section(
            "All figures",
            "fifo and nearest re-implement openTCS's rules, and balance a published method.",
            table(
                ["Policy", "Vehicles", "Limit", *(f"{each.heading} ({each.unit})" for each in MEASURES)],
                (
                    [row.policy, row.vehicles, f"{row.limit:.2f}", *map(row.cell, MEASURES)]
                    for row in comparison.rows
                ),
            ),
        ),
        style=_STYLE,
    )


def _headline(comparison: Comparison) -> Html:
    row = comparison.recommended
    if row is None:
        return Html()
    return figures(
        [
            ("Vehicles", row.vehicles),
            ("Policy", row.policy),
            ("Jobs an hour", row.cell(MEASURES[0])),
            ("Limit for that fleet", f"{row.limit:.2f}"),
            ("Lead time (min)", row.cell(MEASURES[1])),
        ]
    )


def _chart_section(comparison: Comparison, measure: Measure) -> Html:
    limits = {row.vehicles: row.limit for row in comparison.rows}
    is_output, label = measure is MEASURES[0], f"{measure.heading.lower()} ({measure.unit})"
    groups = comparison.by_policy
    if len(limits) == 1:
        bars = [Series(name, _points(rows, measure, at=0)) for name, rows in groups.items()]
        levels = [("limit", limit) for limit in limits.values() if is_output]
        chart = bar_chart(bars, [str(size) for size in limits], "vehicles", label, levels=levels)
    else:
        lines = [Series(name, _points(rows, measure)) for name, rows in groups.items()]
        best = comparison.recommended
        if is_output:
            lines.append(Series("limit", [Point(size, limit) for size, limit in limits.items()]))
        marker = ("recommended", best.vehicles) if is_output and best else None
        chart = line_chart(lines, "vehicles", label, from_zero=True, marker=marker)
    return section(measure.heading, _EXPLANATIONS[measure.key], chart)


def _points(rows: list[Row], measure: Measure, at: int | None = None) -> list[Point]:
    points = []
    for row in rows:
        if (value := row.estimate(measure.key)) is not None:
            mean, margin = value.mean * measure.scale, (value.margin or 0.0) * measure.scale
            high = min(100.0, mean + margin) if measure.unit == "%" else mean + margin
            points.append(Point(row.vehicles if at is None else at, mean, max(0.0, mean - margin), high))
    return points
