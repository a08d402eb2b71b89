"""A plan's activities by machine and vehicle: as a Gantt chart, and as CSV."""

from typing import NamedTuple

from adapters.files.reports.charts import colour, number, ticks
from adapters.files.reports.clock_times import clock_ticks, clock_time, moment
from adapters.files.reports.page import Html, join, legend, tag
from adapters.files.reports.spreadsheet import csv_text
from controller.planning.result import Plan
from controller.planning.schedule import tidy

WIDTH, LEFT, RIGHT, ROW, AXIS = 1100, 96, 56, 28, 42
EMPTY, CHARGING, SETUP = "#98a2ae", "#e3c000", "#5d6875"
STYLE = """
.gantt svg { min-width: 800px } .gantt g text { fill: #fff; font-size: 11px; pointer-events: none }
.gantt.tracing g:not(.traced) { opacity: .15 }
"""
SCRIPT = """
const gantt = document.querySelector('.gantt');
gantt.addEventListener('pointerover', event => {
  const job = event.target.closest('g')?.dataset.job;
  gantt.classList.toggle('tracing', job !== undefined);
  for (const bar of gantt.querySelectorAll('g')) bar.classList.toggle('traced', bar.dataset.job === job);
});
gantt.addEventListener('pointerleave', () => gantt.classList.remove('tracing'));
"""


class Activity(NamedTuple):
    row: int
    resource: str
    kind: str  # operation, set-up, loaded, empty or charging
    job: int  # -1 if the bar belongs to no job
    operation: int | None
    origin: str
    destination: str
    start: float
    end: float


def activities(plan: Plan) -> list[Activity]:
    batch, schedule = plan.batch, plan.schedule
    rows = {name: row for row, name in enumerate(batch.machines)}
    found = [
        Activity(rows[o.machine], o.machine, "operation", o.job, o.index, "", "", o.start, o.end)
        for o in schedule.operations
    ]
    found += (
        Activity(
            rows[o.machine], o.machine, "set-up", o.job, o.index, "", "", tidy(o.start - o.setup), o.start
        )
        for o in schedule.operations
        if o.setup
    )
    for kind, legs in (("loaded", schedule.trips), ("empty", plan.empty_legs())):
        for leg in legs:
            row, name = len(rows) + leg.vehicle, batch.vehicle_name(leg.vehicle)
            found.append(
                Activity(row, name, kind, leg.job, None, leg.origin, leg.destination, leg.start, leg.end)
            )
    for stay in schedule.charges:
        row, name = len(rows) + stay.vehicle, batch.vehicle_name(stay.vehicle)
        found.append(Activity(row, name, "charging", -1, None, stay.place, stay.place, stay.start, stay.end))
    return sorted(found, key=lambda activity: (activity.start, activity.row))


def plan_csv(plan: Plan) -> str:
    def row(activity: Activity) -> tuple[object, ...]:
        job = plan.batch.jobs[activity.job]
        names = (job.name or activity.job, job.product) if activity.job >= 0 else (None, None)
        times = (activity.start, activity.end) if plan.batch.starts_at else ()
        clock = (moment(plan.batch, time).isoformat(" ") for time in times)
        return activity.resource, activity.kind, *names, *activity[4:], *clock

    headings = ("resource", "activity", "job", "product", "operation", "from", "to", "start", "end")
    return csv_text(
        headings + (("starts_at", "ends_at") if plan.batch.starts_at else ()), map(row, activities(plan))
    )


def gantt(plan: Plan, per_unit: float, unit: str) -> Html:
    """Times are shown divided by `per_unit`."""
    batch, bars, end = plan.batch, activities(plan), plan.makespan or 1
    names = [*batch.machines, *map(batch.vehicle_name, range(len(batch.vehicles)))]
    scale, bottom = (WIDTH - LEFT - RIGHT) / end, ROW * len(names)
    busy = [0.0] * len(names)
    for bar in bars:
        if bar.kind != "charging":
            busy[bar.row] += bar.end - bar.start
    fleet_top = ROW * len(batch.machines)
    marks = [tag("rect", x=0, y=fleet_top, width=WIDTH, height=bottom - fleet_top, fill="var(--panel)")]
    axis = [(tick * per_unit, number(tick)) for tick in ticks(0, end / per_unit, count=14)]
    caption = f"time ({unit})" if unit else "time"
    if batch.starts_at:
        axis, caption = list(clock_ticks(batch, end)), f"time of day, from {clock_time(batch, 0)}"
    for time, label in axis:
        if time <= end:
            x = LEFT + time * scale
            marks.append(tag("line", x1=x, x2=x, y1=0, y2=bottom, class_="rule"))
            marks.append(tag("text", label, x=x, y=bottom + 16, text_anchor="middle"))
    for row, name in enumerate(names):
        short = name if len(name) <= 12 else name[:11] + "…"
        marks.append(tag("text", short, tag("title", name), x=LEFT - 8, y=ROW * row + 18, text_anchor="end"))
        marks.append(tag("text", f"{busy[row] / end:.0%}", x=WIDTH - 6, y=ROW * row + 18, text_anchor="end"))
    marks.append(tag("text", caption, x=WIDTH / 2, y=bottom + 36, text_anchor="middle"))
    marks.append(tag("text", "busy", x=WIDTH - 6, y=bottom + 16, text_anchor="end"))
    marks += [_bar(plan, bar, scale, per_unit) for bar in bars]
    keys = [
        (
            "operation or loaded leg, coloured by job",
            f"linear-gradient(90deg, {colour(0)} 50%, {colour(1)} 50%)",
        )
    ]
    if batch.vehicles:
        keys.append(("empty leg", EMPTY))
    if any(bar.kind == "set-up" for bar in bars):
        keys.append(("set-up", SETUP))
    if plan.schedule.charges:
        keys.append(("charging", CHARGING))
    picture = tag("svg", *marks, viewBox=f"0 0 {WIDTH} {bottom + AXIS}", role="img", aria_label="Gantt chart")
    return join([legend(keys), tag("div", picture, class_="gantt scroll", tabindex=0)])


def _bar(plan: Plan, bar: Activity, scale: float, per_unit: float) -> Html:
    x, y, width = LEFT + bar.start * scale, ROW * bar.row, max(0.5, (bar.end - bar.start) * scale - 0.6)
    job = plan.batch.job_name(bar.job) if bar.job >= 0 else "the charger"
    what = {
        "operation": f"{job}, operation {bar.operation}",
        "set-up": f"set-up for {job}",
        "loaded": f"{job} from {bar.origin} to {bar.destination}",
        "empty": f"empty from {bar.origin} to {bar.destination}, for {job}",
        "charging": f"charging at {bar.origin}",
    }[bar.kind]
    start, end = (
        f"{moment(plan.batch, time):%H:%M:%S}" if plan.batch.starts_at else number(time / per_unit)
        for time in (bar.start, bar.end)
    )
    tip = tag("title", f"{bar.resource}: {what}, {start} to {end}")
    paint = {"empty": EMPTY, "charging": CHARGING, "set-up": SETUP}.get(bar.kind) or colour(bar.job)
    inset = {"empty": 11, "set-up": 9}.get(bar.kind, 4)
    shape = tag("rect", x=x, y=y + inset, width=width, height=ROW - 2 * inset, rx=2, fill=paint)
    label = (plan.batch.jobs[bar.job].name or str(bar.job)) if bar.kind in ("operation", "loaded") else ""
    text = (
        tag("text", label, x=x + width / 2, y=y + 18, text_anchor="middle")
        if 0 < 7 * len(label) < width
        else ""
    )
    return tag("g", tip, shape, text, data_job=bar.job)
