"""Many simulations, on all cores."""

import multiprocessing
import os
import pickle
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from copy import deepcopy
from dataclasses import dataclass, replace

from adapters.files.plant_file import PlantFile
from controller.policies.base import Policy
from simulator.runner import Runner
from simulator.summary import Summary


@dataclass(frozen=True)
class Run:
    plant: PlantFile
    policy: str | Policy
    vehicles: int
    seed: int
    hours: float
    warmup: float
    traffic: bool


@dataclass(frozen=True)
class Outcome:
    summary: Summary
    problems: list[str]  # the referee's violations, and any failure of the policy


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_one(run: Run) -> Outcome:
    plant = replace(run.plant, plant=run.plant.plant.with_first_vehicles(run.vehicles))
    runner = Runner(
        plant, seed=run.seed, policy=deepcopy(run.policy), traffic=run.traffic, warmup=run.warmup * 3600
    )
    summary = runner.run(run.hours * 3600)
    failures = [runner.policy_failure.text] if runner.policy_failure else []
    return Outcome(summary, [*map(str, summary.violations), *failures])


def run_all(runs: Sequence[Run], workers: int) -> Iterator[tuple[int, Outcome]]:
    """Each run's index and outcome, as they end."""
    workers = min(workers, len(runs))
    if workers <= 1 or not all(_loads_in_a_worker(run.policy) for run in runs):
        yield from enumerate(map(run_one, runs))
        return
    # A forked child could inherit a lock that one of the solver's threads holds.
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _exit_with_parent)
    try:
        futures = {pool.submit(run_one, run): index for index, run in enumerate(runs)}
        for future in as_completed(futures):
            yield futures[future], future.result()
    except BrokenProcessPool as error:
        raise RuntimeError(
            'a worker process ended early; in a script, call compare under `if __name__ == "__main__":`, '
            "or pass workers=1"
        ) from error
    finally:
        pool.shutdown(cancel_futures=True)


def _loads_in_a_worker(policy: str | Policy) -> bool:
    """Whether another process can load the policy.

    It cannot find a class that was defined in a notebook or inside a function.
    """
    if type(policy).__module__ == "__main__" and not hasattr(sys.modules["__main__"], "__file__"):
        return False
    try:
        pickle.dumps(policy)
    except (pickle.PicklingError, AttributeError, TypeError):
        return False
    return True


def _exit_with_parent() -> None:
    """A worker ends without a traceback on Ctrl-C, and does not outlive a parent that is killed."""

    def wait() -> None:
        parent = multiprocessing.parent_process()
        if parent is not None:
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_DFL)
    threading.Thread(target=wait, daemon=True).start()
