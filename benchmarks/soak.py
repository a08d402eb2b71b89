"""Thirty days of the reference shop on the virtual clock, through the daemon's own store and journal.

Memory is this whole process, the virtual plant included. The core's own share shows in its pickled size.
"""

import argparse
import asyncio
import pickle
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import psutil

from adapters.store import entries
from adapters.store.directory import JOURNAL, StateDirectory
from adapters.store.writer import Writer
from controller.policies.limit import find_limit
from shopfleet.daemon.recipe import Recipe
from shopfleet.daemon.replay import Replay
from shopfleet.examples import locate
from simulator.runner import Runner

DAY = 24 * 3600
LOAD = 0.75  # of the plant's limit
COMMIT_EVERY = 600  # plant seconds


class StoringRunner(Runner):
    durable = True
    writer = None

    def _handle(self, event, now):
        fields = entries.to_json(event)
        commands = self.controller.handle(event, now)
        self.writer.remember(entries.changes(commands))
        self.writer.journal(entries.write_line(now, now, type(event).__name__, fields, commands))
        for command in commands:
            self._obey(command)


def size(*paths):
    return sum(path.stat().st_size for path in paths if not path.name.endswith(".new"))


async def soak(folder, days, journal_bytes):
    recipe = Recipe.read(locate("reference-shop"))
    plant_file = recipe.plant_file
    rate = LOAD * find_limit(plant_file.plant, plant_file.simulation.mix).jobs_per_hour
    runner = StoringRunner(
        replace(plant_file, simulation=replace(plant_file.simulation, arrivals_per_hour=rate))
    )
    directory, written = StateDirectory(folder), asyncio.Event()
    runner.writer = writer = Writer(
        directory,
        header=recipe.header(),
        stamp=dict,
        snapshot=lambda: runner.controller,
        on_progress=written.set,
        on_failure=lambda error: sys.exit(f"the store's thread failed: {error!r}"),
        journal_bytes=journal_bytes,
    )
    print("| Day | Jobs finished | Open | Memory | Core, pickled | state.db and its log | Journal |")
    print("|" + "---:|" * 7)
    for time in range(COMMIT_EVERY, days * DAY + 1, COMMIT_EVERY):
        summary = runner.run(until=time)
        while writer.durable < writer.ticket:
            written.clear()
            await written.wait()
        if time % (3 * DAY) == 0 or time in (DAY, days * DAY):
            sizes = (
                psutil.Process().memory_info().rss,
                len(pickle.dumps(runner.controller)),
                size(*folder.glob("state.db*")),
                size(*(folder / JOURNAL).iterdir()),
            )
            counts = (time // DAY, summary.jobs_finished, len(runner.controller.shop.jobs.open))
            print(
                "|", " | ".join([*map(str, counts), *(f"{n / 1e6:.2f} MB" for n in sizes)]), "|", flush=True
            )
    await writer.close()
    directory.close()
    return len(summary.violations)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=30)
    parser.add_argument("--journal-mb", type=int, default=16, help="small, so that retention comes into play")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        violations = asyncio.run(soak(Path(scratch), given.days, given.journal_mb << 20))
        # Only checkpoints hold this run's core, with its own timeouts, so begin at the last day.
        same = [step.same for step in Replay(Path(scratch), since=(given.days - 0.5) * DAY)]
    print(f"\n{violations} violations.")
    print(f"Replayed from a checkpoint: {len(same):,} events, of which {same.count(False)} differ.")


if __name__ == "__main__":
    main()
