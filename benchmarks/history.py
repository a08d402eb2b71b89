"""The size of a store, and the time for a report, as months of history go into it.

python -m benchmarks.history --vehicles 50 --jobs-per-hour 500 --days 31

The entries are made up, in the shape that the recorder gives them. They go through the daemon's own writer
a day at a time. The report is for the last 31 days, and is timed from the query to its JSON.
"""

import argparse
import asyncio
import contextlib
import itertools
import random
import tempfile
import time
from pathlib import Path

import orjson

from adapters.history import Entry, Kind, Tally
from adapters.store.address import Address
from adapters.web.history.report import shift_report
from tests.support.history import history_in
from tests.support.postgres import PostgreSql

DAY, BEGAN = 86400, 1_800_000_000.0
VEHICLE_STATES = ("fetching", "carrying", "waiting", "idle", "charging")
MACHINE_STATES = ("working", "idle", "blocked", "down")


def a_minute(rng, vehicles):
    def shares(names, states):
        return {name: {state: rng.uniform(1, 30) for state in rng.sample(states, 2)} for name in names}

    nodes = (f"N{number}" for number in rng.sample(range(10 * vehicles), vehicles // 2))
    return {
        "vehicles": shares((f"AGV{number}" for number in range(vehicles)), VEHICLE_STATES),
        "machines": shares((f"M{number}" for number in range(max(8, vehicles // 2))), MACHINE_STATES),
        "lost": shares(nodes, ("traffic", "station")),
    }


def a_day(rng, ids, began, jobs):
    """For ten jobs there are five waits, two instructions and an alarm. One job in ten is late."""
    for number in range(jobs):
        at, order = began + DAY * number / jobs, f"PO-{int(began) + number // 5}"
        job, late = f"{order}-{number % 5}", rng.uniform(1, 9000) if number % 10 == 0 else None
        yield Entry(
            next(ids), "job", at, job, "finished", "finished", None, f"J{number % 4}", order, late, at
        )
        if number % 2 == 0:
            cause, seconds = "M4: Blocked: its output buffer is full", rng.uniform(60, 900)
            yield Entry(next(ids), "wait", at, job, cause, "", None, "M3", order, seconds, at - seconds)
        if number % 5 == 0:
            yield Entry(next(ids), "instruction", at, order, f"order {order} placed: 5 J1", who="planning")
        if number % 10 == 0:
            yield Entry(
                next(ids), "alarm", at, "M4", "M4 is down", "cleared", "kim", "station_down", "", 60.0
            )


async def slowest(work):
    times = []
    for _ in range(3):
        began, used = time.perf_counter(), time.process_time()
        await work()
        times.append((time.perf_counter() - began, time.process_time() - used))
    return "{:.2f} s ({:.2f} s of our CPU)".format(*max(times))


async def measure(history, place, day):
    now = BEGAN + day * DAY

    async def report():
        facts = await history.facts(now - 31 * DAY, now, 50, now)
        assert round(facts.covered) == min(day, 31) * DAY
        orjson.dumps(shift_report("plant", now - 31 * DAY, now, facts))

    seconds = await slowest(report)
    search = await slowest(lambda: history.search("nowhere", list(Kind), 0, now, None, 100))
    files = place.glob("state.db*") if isinstance(place, Path) else ()
    size = sum(file.stat().st_size for file in files)
    stored = f"{size / 1e6:.0f} MB, " if size else ""
    print(f"Day {day}: {stored}report {seconds}, search with no match {search}", flush=True)


async def run(place, given):
    rng, ids = random.Random(0), itertools.count()
    minutes = [a_minute(rng, given.vehicles) for _ in range(240)]
    async with history_in(place) as history:
        for day in range(1, given.days + 1):
            began = BEGAN + (day - 1) * DAY
            history.add(list(a_day(rng, ids, began, 24 * given.jobs_per_hour)))
            for start in range(0, DAY, 60):
                history.add_tally(Tally(began + start, began + start + 60, rng.choice(minutes)))
            await history.tidy(began + DAY)
            if day % 31 == 0 or day == given.days:
                await measure(history, place, day)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--vehicles", type=int, default=6)
    parser.add_argument("--jobs-per-hour", type=int, default=40)
    parser.add_argument("--days", type=int, default=124)
    parser.add_argument("--postgresql", action="store_true")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, contextlib.ExitStack() as stack:
        server = stack.enter_context(PostgreSql()) if given.postgresql else None
        asyncio.run(run(Address(server.new_database()) if server else Path(folder), given))


if __name__ == "__main__":
    main()
