"""The methods by name. Every schedule that leaves here has passed the validator."""

import importlib
from dataclasses import dataclass, replace

from controller.errors import InputError
from controller.planning.batch import Batch, BatchJob, BatchVehicle, Grid
from controller.planning.bounds import lower_bound
from controller.planning.run import Outcome, Run
from controller.planning.schedule import build_schedule, tidy
from controller.planning.tasks import Tasks
from controller.planning.validate import violations


@dataclass(frozen=True)
class Method:
    module: str  # imported on first use: numba and OR-Tools are slow to load
    function: str = "solve"
    seconds: float | None = None  # without a limit from the user; None: its paper's count of generations


METHODS = {
    "default": Method("search.solver", seconds=10),
    "cp": Method("exact.cp", seconds=60),
    "milp": Method("exact.milp", seconds=60),
    "hga": Method("papers.hga"),
    "pso-ga": Method("papers.pso_ga"),
    "gaivns": Method("papers.gaivns"),
    "ga": Method("papers.gaivns", "solve_plainly"),
    "lahc": Method("papers.gaivns", "climb"),
}
_GA_ON_A_GRID = Method("papers.hga", "solve_plainly")


class InvalidScheduleError(RuntimeError):
    """A method broke a rule. That is a fault in shopfleet, not in the batch."""


def find_method(name: str) -> Method:
    if name not in METHODS:
        raise InputError(f"{name!r} is no method; choose one of {', '.join(METHODS)}")
    return METHODS[name]


def solve(batch: Batch, method: str, run: Run) -> Outcome:
    chosen = _GA_ON_A_GRID if method == "ga" and batch.grid else find_method(method)
    if method == "pso-ga" and batch.grid:
        raise InputError(
            "pso-ga cannot route its trips to the charger on a grid; use hga or the default method"
        )
    tasks = Tasks(batch)
    if not tasks.all:
        return Outcome(build_schedule(tasks, []))
    module = importlib.import_module(f"controller.planning.{chosen.module}")
    outcome: Outcome = getattr(module, chosen.function)(tasks, run)
    if batch.grid is not None and outcome.schedule.routes is None:
        from controller.planning.routing import with_routes

        outcome = replace(outcome, schedule=with_routes(tasks, outcome.schedule))
    problems = violations(batch, outcome.schedule)
    if problems:
        raise InvalidScheduleError(f"{method} made a schedule that breaks a rule: {problems[0]}")
    simple_bound = tasks.time(lower_bound(tasks)) if tasks.exact else 0
    return replace(outcome, bound=tidy(max(outcome.bound, simple_bound)))


def prepare(method: str, on_grid: bool) -> None:
    """Loads or compiles all that a method needs, by solving a toy, so that no time limit pays for it."""
    jobs = (BatchJob(({"M": 1},), "IN", "OUT"),) * 2
    grid = Grid(("...",), {"IN": (0, 0), "M": (0, 1), "OUT": (0, 2)}) if on_grid else None
    travel = ((0, 1, 2), (1, 0, 1), (2, 1, 0))
    toy = Batch("toy", ("IN", "M", "OUT"), jobs, (BatchVehicle("IN"),), travel, travel, True, grid)
    solve(toy, method, Run(iterations=1))
