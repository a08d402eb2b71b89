"""The HTML report of a plan."""

from adapters.files.reports import gantt, routes
from adapters.files.reports.charts import Point, Series, line_chart, number
from adapters.files.reports.clock_times import clock_time
from adapters.files.reports.page import Html, figures, page, section, table, tag
from controller.planning.result import WORTHWHILE_GAIN, Plan, enough_vehicles

MINUTES_FROM = 1800  # a plan in seconds that lasts this long reads better in minutes


def plan_report(plan: Plan) -> str:
    return _Report(plan).html()


def fleet_verdict(plan: Plan) -> str:
    enough, gain = enough_vehicles(plan.fleet_curve), f"{WORTHWHILE_GAIN:.0%}"
    if enough is None:
        return "No point was found where another vehicle stops paying; try larger fleets."
    return f"A fleet of {enough} is enough: each further vehicle shortens the batch by less than {gain}."


class _Report:
    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        in_minutes = plan.batch.time_unit == "s" and plan.makespan >= MINUTES_FROM
        self.per_unit, self.unit = (60, "min") if in_minutes else (1, plan.batch.time_unit)
        self.makespan_label = f"makespan ({self.unit})" if self.unit else "makespan"

    def html(self) -> str:
        plan, on_grid = self.plan, self.plan.schedule.routes is not None
        effort = f"Method {plan.method}, seed {plan.seed}, {plan.seconds:.1f} s"
        left = "; ".join(plan.batch.left_to_the_shop)
        return page(
            f"Plan for {plan.batch.name}",
            tag("p", effort + (", stopped early." if plan.interrupted else ".")),
            self._headline(),
            tag("p", f"Left to the running shop: {left}.") if left else "",
            section(
                "Schedule", "Point at a bar to trace its job.", gantt.gantt(plan, self.per_unit, self.unit)
            ),
            section("Routes", "Drag the slider, or play.", routes.route_player(plan)) if on_grid else "",
            self._fleet() if plan.fleet_curve else "",
            self._convergence(),
            self._jobs() if plan.batch.from_plant else "",
            style=gantt.STYLE + (routes.STYLE if on_grid else ""),
            script=gantt.SCRIPT + (routes.SCRIPT if on_grid else ""),
        )

    def _time(self, value: float) -> str:
        return (
            f"{number(round(value / self.per_unit, 1) if self.per_unit > 1 else value)} {self.unit}".strip()
        )

    def _moment(self, value: float) -> str:
        return clock_time(self.plan.batch, value) if self.plan.batch.starts_at else self._time(value)

    def _headline(self) -> Html:
        plan, batch = self.plan, self.plan.batch
        tiles = [
            ("Makespan", self._time(plan.makespan)),
            ("Lower bound", "proven optimal" if plan.proven else self._time(plan.bound)),
            ("Jobs", len(batch.jobs)),
            ("Operations", len(plan.schedule.operations)),
        ]
        if batch.starts_at:
            tiles.insert(1, ("Ends", self._moment(plan.makespan)))
        if batch.vehicles:
            tiles.append(("Vehicles used", f"{plan.schedule.vehicles_used} of {len(batch.vehicles)}"))
        if any(job.due is not None for job in batch.jobs):
            tiles.append(("Late jobs", len(plan.late_jobs())))
        return figures(tiles)

    def _convergence(self) -> Html:
        plan = self.plan
        # The first schedules are random, and would flatten the rest of the curve.
        gains = [(seconds, makespan) for seconds, makespan in plan.history if makespan <= 1.5 * plan.makespan]
        points = [
            Point(seconds, makespan / self.per_unit)
            for seconds, makespan in [*gains, (plan.seconds, plan.makespan)]
        ]
        levels = [("lower bound", plan.bound / self.per_unit)] if plan.bound >= 0.6 * plan.makespan else []
        chart = line_chart(
            [Series("best", points)], "seconds of search", self.makespan_label, steps=True, levels=levels
        )
        return section(
            "Convergence", "The best makespan so far, leaving out the first, far longer schedules.", chart
        )

    def _fleet(self) -> Html:
        curve, enough = self.plan.fleet_curve, enough_vehicles(self.plan.fleet_curve)
        rows = [(point.vehicles, point.mean, min(point.makespans), max(point.makespans)) for point in curve]
        points = [Point(size, *(time / self.per_unit for time in times)) for size, *times in rows]
        marker = None if enough is None else ("enough", enough)
        return section(
            "Fleet size",
            f"{fleet_verdict(self.plan)} The band spans {len(curve[0].makespans)} seeds.",
            line_chart(
                [Series("mean", points)], "vehicles", self.makespan_label, from_zero=True, marker=marker
            ),
            table(
                ("Vehicles", "Mean", "Best", "Worst"),
                ((size, *map(self._time, times)) for size, *times in rows),
            ),
        )

    def _jobs(self) -> Html:
        machines: list[list[str]] = [[] for _ in self.plan.batch.jobs]
        for operation in self.plan.schedule.operations:
            machines[operation.job].append(operation.machine)
        rows = []
        for job, end, way in sorted(
            zip(self.plan.batch.jobs, self.plan.job_ends(), machines, strict=True), key=lambda row: row[1]
        ):
            due = "" if job.due is None else self._moment(job.due)
            late = self._time(end - job.due) if job.due is not None and end > job.due else ""
            rows.append((job.name, job.product, job.priority, " → ".join(way), self._moment(end), due, late))
        headings = ("Job", "Product", "Priority", "Machines", "Delivered", "Due", "Late by")
        return section("Jobs", "In order of delivery.", table(headings, rows))
