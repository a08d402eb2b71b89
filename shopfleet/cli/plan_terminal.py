"""What `shopfleet plan` shows in a terminal, and how it takes Ctrl-C."""

import math
import re
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack
from datetime import datetime, timedelta
from types import FrameType

from rich.console import Console
from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

from adapters.files.order_lists.due_times import read_time
from adapters.files.reports.charts import number
from adapters.files.reports.clock_times import clock_time
from adapters.files.reports.plan_report import fleet_verdict
from controller.errors import InputError
from controller.planning.batch import MAX_VEHICLES
from controller.planning.result import Plan

SLOW_START = 2.5  # seconds with no schedule, after which the wait is explained
LOG_INTERVAL = 2.0
MOST_ORDERS = 20


def fleet_sizes(text: str | None) -> range:
    if text is None:
        return range(0)
    match = re.fullmatch(r"\s*(?:(\d{1,4})\s*(?:-|\.\.)\s*)?(\d{1,4})\s*", text)
    if match is None or not 1 <= int(match[1] or 1) < int(match[2]) <= MAX_VEHICLES:
        raise InputError(f"--fleet is {text!r}; give a range within 1 to {MAX_VEHICLES}, such as 1-6")
    return range(int(match[1] or 1), int(match[2]) + 1)


def start_time(text: str | None) -> datetime | None:
    if text is None:
        return None
    start = read_time(text, "--start")
    if not isinstance(start, datetime):
        return datetime.now() + timedelta(seconds=start)
    if (start.hour, start.minute, start.second) == (23, 59, 59):  # how a day alone is read
        raise InputError(f"--start is {text!r}; add the time of day, as in 2027-03-31 06:00")
    return start


class ProgressDisplay(ExitStack):
    """Progress on standard error: a live line in a terminal, else a line now and then."""

    def __init__(self, method: str) -> None:
        super().__init__()
        self.interrupted = threading.Event()
        self._method = method
        self._console = Console(stderr=True, markup=False, highlight=False, soft_wrap=True)
        columns = (SpinnerColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False))
        self._live = Progress(*columns, console=self._console, transient=True, redirect_stdout=False)
        self._line = self._live.add_task("starting", total=None)
        self._notice = threading.Timer(SLOW_START, self._explain_wait)
        self._logged = -LOG_INTERVAL
        self._searching = False

    def __enter__(self) -> "ProgressDisplay":
        if sys.stderr.isatty():
            self.enter_context(self._live)
        if threading.current_thread() is threading.main_thread():
            self.callback(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, self._interrupt))
        self._notice.start()
        self.callback(self._notice.cancel)
        return self

    def better(self, _seconds: float, makespan: float) -> None:
        self._notice.cancel()
        if not self._searching:
            self._searching = True
            self._live.reset(self._line)
        self._show(f"best makespan so far: {number(makespan)}")

    def each_size(self, sizes: range) -> Iterator[int]:
        for size in sizes:
            self._show(f"sizing the fleet: {size} of {sizes[-1]} vehicles")
            yield size

    def _show(self, text: str) -> None:
        self._live.update(self._line, description=f"{text} (Ctrl-C to stop here)")
        if not sys.stderr.isatty() and time.monotonic() >= self._logged + LOG_INTERVAL:
            self._logged = time.monotonic()
            self._console.print(text)

    def _explain_wait(self) -> None:
        compiled = self._method not in ("cp", "milp", "pso-ga")
        doing = "loading the search, or compiling it for the first time" if compiled else "loading the solver"
        self._console.print(f"{doing}; this does not count against --seconds")

    def _interrupt(self, _signal: int, _frame: FrameType | None) -> None:
        if self.interrupted.is_set():
            raise KeyboardInterrupt
        self.interrupted.set()


def _order_rows(plan: Plan) -> list[tuple[str, str]]:
    """When each order is delivered, the late ones first."""
    batch = plan.batch
    orders: dict[tuple[str, float | None], float] = {}
    for job, end in zip(batch.jobs, plan.job_ends(), strict=True):
        key = job.order or job.product or "", job.due
        orders[key] = max(end, orders.get(key, 0))
    rows = []
    for (name, due), end in orders.items():
        late = 0 if due is None else max(0, end - due)
        text = f"delivered {clock_time(batch, end)}" + (
            "" if due is None else f", due {clock_time(batch, due)}"
        )
        amount = f"{late / 60:,.0f} min" if late >= 120 else f"{math.ceil(late)} s"
        rows.append((not late, end, name, text + (f", LATE by {amount}" if late else "")))
    more = (
        [("", f"and {len(rows) - MOST_ORDERS} more, which --report lists")] if len(rows) > MOST_ORDERS else []
    )
    return [("", ""), *(row[2:] for row in sorted(rows)[:MOST_ORDERS]), *more]


def print_plan(plan: Plan) -> None:
    batch, schedule = plan.batch, plan.schedule

    def span(value: float) -> str:
        text = f"{number(value)} {batch.time_unit}".strip()
        if batch.time_unit == "s" and value >= 3600:
            text += f" ({int(value // 3600)} h {int(value % 3600 // 60):02} min)"
        return text

    fleet = (
        f"{schedule.vehicles_used} of {len(batch.vehicles)} vehicles used"
        if batch.vehicles
        else "no transport"
    )
    effort = f"{plan.method}, seed {plan.seed}, {plan.seconds:.1f} s"
    if plan.decoded:
        effort += f", {plan.decoded:,} schedules tried"
    if plan.interrupted:
        effort += ", stopped by Ctrl-C"
    if plan.compile_seconds >= SLOW_START:
        effort += f", after {plan.compile_seconds:.0f} s of compiling and loading"
    rows = [
        ("Batch", f"{batch.name}: {len(batch.jobs)} jobs, {len(schedule.operations)} operations, {fleet}"),
        ("Makespan", span(plan.makespan) + (", proven optimal" if plan.proven else "")),
        *([] if plan.proven else [("Lower bound", span(plan.bound))]),
        ("Search", effort),
    ]
    if batch.starts_at:
        rows.insert(2, ("Runs", f"from {clock_time(batch, 0)} to {clock_time(batch, plan.makespan)}"))
    if schedule.battery is not None:
        rows.append(
            (
                "Charging",
                f"{len(schedule.charges)} stops; a charge drives {span(schedule.battery.drive_time)}",
            )
        )
    if late := plan.late_jobs():
        more = f" and {len(late) - 10} more" if len(late) > 10 else ""
        rows.append(("Late", ", ".join(late[:10]) + more))
    if setups := [operation.setup for operation in schedule.operations if operation.setup]:
        rows.append(("Set-ups", f"{len(setups)}, which take {span(sum(setups))}"))
    rows += [("" if line else "Not planned", text) for line, text in enumerate(batch.left_to_the_shop)]
    rows.append(("", ""))
    for machine in batch.machines:
        work = sorted((o for o in schedule.operations if o.machine == machine), key=lambda o: o.start)
        share = sum(o.setup + o.end - o.start for o in work) / (plan.makespan or 1)
        order = " ".join(batch.jobs[o.job].name or str(o.job) for o in work[:12])
        if len(work) > 12:
            order += " ..."
        rows.append((machine, f"{share:4.0%} busy" + (f"   jobs {order}" if work else "")))
    if batch.starts_at:
        rows += _order_rows(plan)
    if plan.fleet_curve:
        rows += [("", ""), ("Vehicles", "Mean makespan, and range over the seeds")]
        for point in plan.fleet_curve:
            spread = f"{number(min(point.makespans))} to {number(max(point.makespans))}"
            rows.append((str(point.vehicles), f"{number(point.mean):<12}{spread}"))
        rows.append(("", fleet_verdict(plan)))
    width = max(len(label) for label, _ in rows) + 2
    encoding = sys.stdout.encoding or "utf-8"
    for label, text in rows:
        line = "".join(sign if sign.isprintable() else "?" for sign in f"{label:<{width}}{text}".rstrip())
        print(line.encode(encoding, "replace").decode(encoding))
