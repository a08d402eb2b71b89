"""Follows every event, and gives the archive what should outlast the daemon.

An ended job, an alarm or an instruction is written in the same commit as the records that it changed.
Time by state and waits are written once a minute, and when the daemon stops.
"""

import time
from collections.abc import Sequence

from adapters.history import Archive, Entry, Facts, Kind, Tally
from adapters.web.backend import PlantClock
from adapters.web.deeds import deed, subject_of
from adapters.web.history.states import StateTimes
from adapters.web.history.waits import Wait, Waits
from controller.commands import AlarmChanged, Command, JobStatus, JobUpdate, Refused
from controller.events import AcknowledgeAlarm, Event, Instruction, StationReported, Tick, VehicleReported
from controller.jobs.lateness import is_late
from controller.state.job import ENDED, Job
from controller.state.shop import Shop

TALLY_SECONDS = 60  # of wall time
SWEEP_SECONDS = 5.0  # of plant time
SHORTEST_SWEEP = 0.05  # of wall time, on a fast clock
WAITS_IN_A_TALLY = 10
_ENDS = (JobStatus.FINISHED, JobStatus.CANCELLED, JobStatus.LOST)


class Recorder:
    def __init__(self, shop: Shop, clock: PlantClock, archive: Archive) -> None:
        self.archive = archive
        self._shop, self._clock = shop, clock
        self._states, self._waits = StateTimes(shop), Waits(shop, clock.now())
        self._alarms: dict[tuple[str, str], tuple[Entry, float]] = {}  # each with its plant time
        self._ended_now: tuple[float, set[str]] = (0.0, set())
        self._last_id = 0
        self._tally_began = clock.to_wall(clock.now())
        self._next_sweep = 0.0

    def observe(self, event: Event, commands: Sequence[Command], now: float) -> None:
        shop, entries = self._shop, []
        if isinstance(event, VehicleReported):
            if vehicle := shop.vehicles.get(event.vehicle):
                self._states.note_vehicle(vehicle, now)
        elif isinstance(event, StationReported):
            if station := shop.stations.get(event.station):
                self._states.note_station(station, now)
        elif isinstance(event, Tick):
            if now >= self._next_sweep:
                self._sweep(now)
        elif isinstance(event, Instruction) and not any(isinstance(each, Refused) for each in commands):
            entries += self._instruction(event, now)
        for command in commands:
            if isinstance(command, JobUpdate) and command.status in _ENDS:
                entries += self._job(shop.jobs.get(command.job), now)
            elif isinstance(command, AlarmChanged):
                entries += self._alarm(command, now)
        if entries:
            self.archive.add(entries)

    async def facts(self, start: float, end: float, most_late: int) -> Facts:
        """With what has not been written yet."""
        now = self._clock.now()
        unwritten = Tally(self._tally_began, self._clock.to_wall(now), self._states.so_far(now))
        waits = [self._wait(wait, now) for wait in (*self._waits.ended, *self._waits.going_on(now))]
        alarms = [(entry, now - since) for entry, since in self._alarms.values()]
        facts = await self.archive.facts(start, end, most_late, tallied_before=unwritten.start)
        facts.add(unwritten, start, end)
        written = {(wait.subject, wait.moment) for wait in facts.waits}
        facts.waits += [
            wait
            for wait in waits
            if wait.at >= start and (wait.moment or 0) < end and (wait.subject, wait.moment) not in written
        ]
        facts.waits = sorted(facts.waits, key=lambda wait: -(wait.seconds or 0))[:WAITS_IN_A_TALLY]
        facts.alarms += [(entry.topic, 0, seconds) for entry, seconds in alarms if start <= entry.at < end]
        return facts

    def close(self) -> None:
        now = self._clock.now()
        self._waits.end_all(now)
        self._write_tally(now)
        self.archive.add(
            [
                entry._replace(status="interrupted", seconds=now - since)
                for entry, since in self._alarms.values()
            ]
        )

    def _entry(self, kind: Kind, now: float, subject: str, text: str) -> Entry:
        self._last_id = max(self._last_id + 1, time.time_ns() // 1000)
        return Entry(self._last_id, kind.value, self._clock.to_wall(now), subject, text)

    def _instruction(self, event: Instruction, now: float) -> list[Entry]:
        entry = self._entry(Kind.INSTRUCTION, now, subject_of(event), deed(event, self._clock))
        entries = [entry._replace(who=event.by)]
        if isinstance(event, AcknowledgeAlarm) and (key := (event.code, event.subject)) in self._alarms:
            alarm, since = self._alarms[key]
            if alarm.who is None:
                self._alarms[key] = alarm._replace(who=event.by, moment=entry.at), since
                entries.append(self._alarms[key][0])
        return entries

    def _job(self, job: Job | None, now: float) -> list[Entry]:
        """A repeated submission or cancellation is answered with the job's end once more."""
        if self._ended_now[0] != now:
            self._ended_now = now, set()
        if job is None or job.stage not in ENDED or job.since != now or job.id in self._ended_now[1]:
            return []
        self._ended_now[1].add(job.id)
        late = job.due is not None and is_late(self._shop, job)
        entry = self._entry(Kind.JOB, now, job.id, "finished late" if late else job.stage.value)
        entry = entry._replace(status=job.stage.value, topic=job.product.name, order_id=job.order)
        if job.due is None:
            return [entry]
        return [entry._replace(seconds=now - job.due if late else None, moment=self._clock.to_wall(job.due))]

    def _alarm(self, change: AlarmChanged, now: float) -> list[Entry]:
        alarm = change.alarm
        key = alarm.code, alarm.subject
        if change.active and key not in self._alarms:
            entry = self._entry(Kind.ALARM, now, alarm.subject, alarm.text)
            who = self._shop.alarms.acknowledged.get(key)  # before a restart
            self._alarms[key] = entry._replace(status="active", topic=alarm.code, who=who), now
            return [self._alarms[key][0]]
        if not change.active and key in self._alarms:
            entry, since = self._alarms.pop(key)
            return [entry._replace(status="cleared", seconds=now - since)]
        return []

    def _wait(self, wait: Wait, now: float) -> Entry:
        ended = now if wait.ended is None else wait.ended
        return self._entry(Kind.WAIT, ended, wait.job.id, wait.cause)._replace(
            status="active" if wait.ended is None else "",
            topic=wait.place,
            order_id=wait.job.order,
            seconds=ended - wait.began,
            moment=self._clock.to_wall(wait.began),
        )

    def _sweep(self, now: float) -> None:
        """Catch what no report of the device's own shows, such as its silence."""
        self._next_sweep = now + max(SWEEP_SECONDS, SHORTEST_SWEEP * self._clock.speed)
        for station in self._shop.stations.values():
            self._states.note_station(station, now)
        for vehicle in self._shop.vehicles.values():
            self._states.note_vehicle(vehicle, now)
        self._waits.sweep(now)
        if self._clock.to_wall(now) // TALLY_SECONDS != self._tally_began // TALLY_SECONDS:
            self._write_tally(now)

    def _write_tally(self, now: float) -> None:
        began, self._tally_began = self._tally_began, self._clock.to_wall(now)
        seconds = self._states.take(now)
        if self._tally_began > began:  # not if the wall clock has been set back
            self.archive.add_tally(Tally(began, self._tally_began, seconds))
        waits = sorted(self._waits.ended, key=lambda wait: wait.began - (wait.ended or now))
        self._waits.ended = []
        if waits:
            self.archive.add([self._wait(wait, now) for wait in waits[:WAITS_IN_A_TALLY]])
