"""Runs a searcher on every core, and picks the best of what they found."""

import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from controller.errors import InputError
from controller.planning.bounds import lower_bound
from controller.planning.run import Outcome, Run
from controller.planning.schedule import build_schedule
from controller.planning.search.chain import Blueprint
from controller.planning.search.on_grid import GridSearcher
from controller.planning.search.pool import Pool
from controller.planning.search.searcher import Searcher
from controller.planning.tasks import Tasks

# With an iteration count the result must not depend on the cores, so this many searchers share nothing.
REPEATABLE_SEARCHERS = 4
LARGEST_TABLE = 50_000_000  # of tails, at four bytes each for every searcher


def solve(tasks: Tasks, run: Run) -> Outcome:
    if len(tasks) * (len(tasks.origin) + tasks.places) > LARGEST_TABLE:
        raise InputError(
            f"{len(tasks.origin):,} jobs with {len(tasks):,} operations are too many at once; split the batch"
        )
    blueprint, bound, halt, shared = Blueprint(tasks), lower_bound(tasks), threading.Event(), Pool()
    repeatable = run.iterations is not None
    count = REPEATABLE_SEARCHERS if repeatable else run.workers
    kind = GridSearcher if tasks.batch.grid else Searcher
    searchers = [
        kind(
            blueprint,
            run,
            np.random.default_rng(seed),
            pool=Pool() if repeatable else shared,
            moves=None if run.iterations is None else -(-run.iterations // count),
            bound=-1
            if blueprint.urgency.any()
            else bound,  # the shortest schedule may still put a rush job last
            halt=halt,
        )
        for seed in np.random.SeedSequence(run.seed).spawn(count)
    ]

    def search_everywhere() -> None:
        with ThreadPoolExecutor(run.workers) as threads:
            list(threads.map(kind.search, searchers))

    run.supervise(search_everywhere, halt.set)
    best = min((searcher for searcher in searchers if searcher.best), key=lambda searcher: searcher.rank)
    assert best.best is not None
    schedule = (
        best.routed()
        if isinstance(best, GridSearcher)
        else build_schedule(tasks, best.best.decisions(), in_turn=tasks.batch.from_plant)
    )
    return Outcome(schedule, tasks.time(bound) if tasks.exact else 0, sum(s.decoded for s in searchers))
