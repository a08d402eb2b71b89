"""Lays a window out for the kernel, finds a first order that cannot deadlock, and improves it."""

import math

import numpy as np

from controller.planning.compiled import Array, random_state
from controller.planning.rolling import tuning
from controller.planning.rolling.anneal import anneal
from controller.planning.rolling.decoding import START
from controller.planning.rolling.state import (
    COUNTS,
    ENTRY,
    KNOBS,
    MACHINE,
    MOVE,
    OPTION,
    PROGRESS,
    SCORE,
    VEHICLE,
    State,
)
from controller.planning.rolling.window import ANY_VEHICLE, NO_WAY, NOT_DUE, Window

_NOISE = -np.log((np.arange(1024) + 0.5) / 1024)
_MOST_CHANGES = 4
_ATTEMPTS = 40
_ATTEMPTS_AS_PLANNED = 6


def solve(window: Window) -> list[list[float]] | None:
    rng = np.random.default_rng(window.seed)
    layout = _Layout(window)
    state = layout.state(rng)
    moves, count = state.moves, len(state.moves)
    sweeps = max(1, round(window.tries / (count * tuning.TRIES)))
    cooling = (tuning.COLD / tuning.HOT) ** (1 / sweeps)
    for attempt in range(_ATTEMPTS):
        state.draft[:] = layout.first_order(attempt, rng)
        if attempt >= _ATTEMPTS_AS_PLANNED:
            _choose(state, moves["first_option"] + rng.integers(moves["options"]))
        if anneal(state, sweeps, tuning.TRIES, cooling):
            break
    else:
        return None
    if state.score[0]["latest"] >= NO_WAY:
        return None
    made = moves[state.order]
    columns = (made["job"], layout.legs[state.order], made["to"], made["vehicle"])
    times = (made["pick"].round(1), made["arrival"].round(1), made["insist"] != ANY_VEHICLE)
    return [list(step) for step in zip(*(column.tolist() for column in (*columns, *times)), strict=True)]


def _choose(state: State, options: Array) -> None:
    moves, chosen = state.moves, state.options[options]
    moves["option"], moves["to"] = options, chosen["station"]
    moves["work"], moves["price"] = chosen["work"], chosen["price"]
    later = moves["before"] >= 0
    moves["origin"][later] = moves["to"][moves["before"][later]]


class _Layout:
    def __init__(self, window: Window) -> None:
        self._window = window
        self._options: list[tuple[int, float, float]] = []
        rows = []
        load = [sum(part.work for part in queue.parts) for queue in window.queues]
        load += [0.0] * (window.floor.loaded.shape[1] - len(load))
        for number, job in enumerate(window.jobs):
            for index, (leg, earlier) in enumerate(zip(job.legs, job.earlier, strict=True)):
                stations = [option.station for option in leg.options]
                if earlier is not None and earlier.station in stations:
                    choice = stations.index(earlier.station)
                else:
                    ends = [load[each.station] + each.work + 4 * each.price for each in leg.options]
                    choice = ends.index(min(ends))
                load[stations[choice]] += leg.options[choice].work
                least = min(option.price for option in leg.options)
                turn, pick, _, insist = earlier or (-1, 0.0, 0, ANY_VEHICLE)
                first, work = len(self._options), leg.options[choice].work
                rows.append(
                    (number, index, first, len(stations), choice, leg.family, turn, insist, pick, least, work)
                )
                self._options += leg.options
        table = np.array(rows).T
        self._job, self.legs, self._first, self._count, self._choice, self._family = table[:6].astype(int)
        self._turn, self._insist = table[6:8].astype(int)
        self._pick, self._least, self._work = table[8:]

    def first_order(self, attempt: int, rng: np.random.Generator) -> Array:
        """The last plan's order, with new moves where they should about fall.

        After a deadlock they come later, and in the end the jobs take turns at random.
        """
        window, known = self._window, self._turn >= 0
        keys = np.zeros(len(known))
        turns = np.flatnonzero(known)[np.argsort(self._turn[known])]
        keys[turns] = np.sort(self._pick[known]) + 1e-6 * np.arange(len(turns))
        entering = np.array([job.slot < 0 for job in window.jobs])[self._job]
        entry = max(keys[known & entering & (self.legs == 0)], default=-window.cycle)
        for move in np.flatnonzero(~known).tolist():
            if self.legs[move]:
                keys[move] = keys[move - 1] + self._work[move - 1] + 2 * window.trip
            elif entering[move]:
                entry += window.cycle * 2**attempt
                keys[move] = entry if attempt > 1 else min(entry, max(0.0, self._latest_entry(move)))
            else:
                keys[move] = window.jobs[self._job[move]].slot * window.trip
        if attempt >= _ATTEMPTS_AS_PLANNED:
            turn = np.where(entering, 1.0 + self._job, rng.random(len(window.jobs))[self._job])
            return np.argsort(turn, kind="stable")
        return np.argsort(keys, kind="stable")

    def _latest_entry(self, move: int) -> float:
        """To be in time, if it can. The search would seldom bring a job that far forward by itself."""
        job = self._window.jobs[self._job[move]]
        bare = self._work[move : move + len(job.legs)].sum() + 2 * self._window.trip * len(job.legs)
        return float(job.due - bare) if job.due > bare / 2 else math.inf

    def state(self, rng: np.random.Generator) -> State:
        window, floor, count = self._window, self._window.floor, len(self._job)
        stations = floor.loaded.shape[1]
        options = np.zeros(len(self._options), OPTION)
        options["station"], options["work"], options["price"] = np.array(self._options).T
        machines = np.array([tuple(machine) for machine in floor.machines], MACHINE)
        log, counts = self._machines(count)
        approaches = [vehicle.approach for vehicle in window.vehicles]
        state = State(
            moves=self._moves(),
            options=options,
            machines=machines,
            log=log,
            counts=counts,
            vehicles=self._vehicles(stations),
            progress=np.zeros(START + 1, PROGRESS),
            loaded=floor.loaded.reshape(-1, stations),
            empty=np.vstack([floor.empty.reshape(-1, stations), approaches]),
            setups=floor.setups,
            order=np.zeros(count, np.int32),
            draft=np.zeros(count, np.int32),
            made=np.zeros(count, np.int32),
            waiting=np.zeros(count + 1, np.int32),
            undo=np.zeros((_MOST_CHANGES, 3), np.int32),
            best=np.zeros((count, 3), np.int32),
            knobs=self._knobs(count),
            score=np.zeros(1, SCORE),
            random=random_state(rng),
            noise=_NOISE,
        )
        _choose(state, self._first + self._choice)
        return state

    def _moves(self) -> Array:
        window, count = self._window, len(self._job)
        moves, numbers = np.zeros(count, MOVE), np.arange(count)
        first = self.legs == 0
        last = np.roll(first, -1)
        moves["job"], moves["family"], moves["insist"] = self._job, self._family, self._insist
        moves["first_option"], moves["options"] = self._first, self._count
        moves["before"], moves["after"] = np.where(first, -1, numbers - 1), np.where(last, -1, numbers + 1)
        moves["carriers"] = np.array([job.carriers for job in window.jobs])[self._job]
        moves["origin"][first] = [job.station for job in window.jobs]
        moves["slot"][first] = [job.slot for job in window.jobs]
        moves["needs"][first] = [job.after for job in window.jobs]
        moves["bit"][first] = [1 << number if job.slot < 0 else 0 for number, job in enumerate(window.jobs)]
        moves["due"] = NOT_DUE
        moves["due"][last] = [job.due for job in window.jobs]

        trip = window.trip * max(vehicle.price for vehicle in window.vehicles)
        work = np.roll(self._least, 1)
        work[first] = [self._price_of_part(job.station, job.slot) for job in window.jobs]
        unit = trip + work.mean()
        moves["work_weight"] = work / unit + tuning.FLOOR
        moves["trip_weight"] = trip / unit + tuning.FLOOR + tuning.IN_SHOP * last
        moves["trip_weight"] -= tuning.IN_SHOP * (moves["bit"] != 0)
        return moves

    def _price_of_part(self, machine: int, slot: int) -> float:
        if slot < 0:
            return 0.0
        return self._window.queues[machine].parts[slot].work * self._window.machine_prices[machine]

    def _machines(self, moves: int) -> tuple[Array, Array]:
        queues = self._window.queues
        log = np.zeros((len(queues), moves + max(len(queue.parts) for queue in queues)), ENTRY)
        counts = np.zeros((START + 1, len(queues)), COUNTS)
        for number, queue in enumerate(queues):
            counts[START, number] = (0.0, len(queue.parts), len(queue.picks), queue.begun, queue.family)
            for slot, part in enumerate(queue.parts):
                gone = queue.picks[slot] if slot < len(queue.picks) else 0.0
                log[number, slot] = (part.arrival, part.work, 0.0, part.end, gone, part.family)
        return log, counts

    def _vehicles(self, stations: int) -> Array:
        floor, fleet = self._window.floor, self._window.vehicles
        vehicles = np.zeros((START + 1, len(fleet)), VEHICLE)
        for number, each in enumerate(fleet):
            row, base = len(floor.handling) * stations + number, each.kind * stations
            vehicles[START, number] = (
                each.free,
                floor.handling[each.kind],
                each.price,
                row,
                base,
                1 << each.kind,
            )
        return vehicles

    def _knobs(self, moves: int) -> Array:
        window, knobs = self._window, np.zeros(1, KNOBS)
        worth = sum(window.machine_prices) + sum(vehicle.price for vehicle in window.vehicles)
        values = {
            "temperature": tuning.HOT * window.trip,
            "patience": tuning.PATIENCE * window.trip * (1 + 5 * window.is_all),
            "usage": tuning.USAGE * moves / worth,
            "makespan": tuning.MAKESPAN * moves * window.is_all,
            "late_job": tuning.LATE_JOB * window.trip,
            "late_span": tuning.LATE_SPAN * window.trip,
        }
        for name in KNOBS.names or ():
            knobs[name] = values[name] if name in values else getattr(tuning, name.upper())
        return knobs
