"""The trial: each step does one thing that the daemon will do, and tries a setting where that fails."""

import asyncio
import math
from collections.abc import Awaitable, Callable
from dataclasses import replace
from functools import partial

from controller.commands import Action, Handling, Request
from controller.events import ActionStatus
from controller.model.plant import Plant, Station
from shopfleet.commissioning import habits
from shopfleet.commissioning.charging import ChargingTrial
from shopfleet.commissioning.findings import Findings, Stuck, Verdict
from shopfleet.commissioning.first_checks import change_profile, check_factsheet, check_link
from shopfleet.commissioning.pilot import Errand, Pilot
from shopfleet.commissioning.session import ENDED, Session

JOB = "commissioning"
_HANDLING_ALLOWANCE = 120.0  # seconds beyond the plant file's handling time
_STANDING_TIME = 1.0
_STILL = 0.1  # metres that a standing vehicle's position may wander


class Trial:
    def __init__(
        self, plant: Plant, errand: Errand, session: Session, findings: Findings, tolerance: float
    ) -> None:
        self._layout = plant.layout
        self._errand = errand
        self._session = session
        self._findings = findings
        self._pilot = Pilot(plant, errand, session, findings, tolerance)
        self._charging = ChargingTrial(session, findings, self._pilot)
        self._tolerance = tolerance
        self._horizon = min(session.kind.horizon, 2)

    async def run(self) -> None:
        session, findings = self._session, self._findings
        steps: dict[str, Callable[[], Awaitable[None]]] = {
            "link": partial(check_link, session, findings),
            "factsheet": partial(check_factsheet, session, findings),
            "position": self._check_position,
            "drive": self._drive,
            "update": self._update,
            "pause": self._pause,
            "cancel": self._cancel,
            "pick": self._pick,
            "drop": self._drop,
            "charge": self._charge,
            "habits": self._review_habits,
        }
        stuck = False
        try:
            for findings.step, step in steps.items():
                try:
                    if stuck:
                        findings.add(Verdict.SKIPPED, "")
                    else:
                        await step()
                except Stuck as fault:
                    stuck = True
                    findings.add(Verdict.FAULT, str(fault))
                    self._pilot.halt()
                while session.unreadable:
                    findings.add(
                        Verdict.FAULT,
                        "A message on {} cannot be read: {}.".format(*session.unreadable.popitem()),
                    )
        except asyncio.CancelledError:
            self._pilot.halt()
            raise

    async def _check_position(self) -> None:
        session, findings, state = self._session, self._findings, self._session.state
        self._pilot.check_fitness()
        if state.loaded:
            raise Stuck("It carries a load. Take that off.")
        maps = sorted({node.map_id for node in self._layout.nodes.values()})
        if state.position and state.position.map_id not in (None, *maps):
            text = f"Its map is {state.position.map_id!r}, but the layout has {', '.join(map(repr, maps))}."
            if len(maps) > 1:
                raise Stuck(f"{text} Set `maps`.")
            change_profile(session, findings, maps={maps[0]: state.position.map_id})
            findings.add(Verdict.FAULT, text)
        if state.position is None:
            findings.habit(
                "It reports no position, so it can be found only by its last node.", position=False
            )
        await self._pilot.clear()
        await self._charging.stop()
        noise = await habits.watch_at_rest(session, findings)
        self._pilot.slack += 2 * noise
        if noise > self._tolerance / 2:
            findings.advise("control", position_tolerance=habits.rounded_up(3 * noise))
            raise Stuck(
                f"That is too much for a tolerance of {self._tolerance:g} m. "
                "Mend its localisation, or else widen the tolerance."
            )
        findings.add(Verdict.OK, f"It stands at {' - '.join(self._pilot.locate().nodes)}, in automatic mode.")

    async def _drive(self) -> None:
        drive = await self._pilot.start(2, self._horizon)
        await self._pilot.arrive(drive)
        await asyncio.sleep(_STANDING_TIME)
        await self._session.ask(Request.REPORT, 0)
        state, end = self._session.state, drive.base[-1]
        if state.last_node == end and not state.driving:
            self._pilot.measure_stop(drive)
        if (
            state.driving
            or not self._pilot.has_arrived(drive)
            or (state.position and not self._pilot.locator.is_at(self._session.kind, end, state.position))
        ):
            raise Stuck(
                f"It does not stay at {end}, where its released track ends. Do not run it in a fleet."
            )
        self._findings.add(Verdict.OK, f"It drives to {end}, and stops where its released track ends.")

    async def _update(self) -> None:
        refusal = await self._try_update()
        if refusal and self._horizon:
            self._horizon = 0
            if await self._try_update() is None:
                self._findings.advise("vehicle_types", self._session.kind.name, horizon=0)
                self._findings.add(Verdict.FAULT, f"It takes an update only with no horizon: {refusal}.")
                return
        if refusal:
            raise Stuck(f"It refuses an order update: {refusal}.")
        self._findings.add(Verdict.OK, "It takes an order update, and drives on.")

    async def _try_update(self) -> str | None:
        first = await self._pilot.start(2, self._horizon)
        await self._pilot.arrive(first)
        base = self._pilot.way(3)[1:]
        update = replace(first, update=1, first_index=1, base=base, horizon=(), start_offset=0.0)
        update = self._pilot.with_manner(update)
        self._pilot.released += base[1:]
        await asyncio.sleep(self._session.factsheet.min_order_interval)
        refusal = await self._session.order(update)
        if refusal is None:
            await self._pilot.arrive(update)
        return refusal

    async def _pause(self) -> None:
        session = self._session
        drive = await self._pilot.start(3, 0)
        status = await session.ask(Request.PAUSE, session.patience)
        stopped = await session.follow(lambda: not session.state.driving, 3 * session.patience)
        says_so = await session.follow(lambda: session.state.paused, session.patience)
        before, arrived = session.state.position, self._pilot.has_arrived(drive)
        await asyncio.sleep(_STANDING_TIME)
        await session.ask(Request.REPORT, 0)
        after = session.state.position
        stopped = stopped and not session.state.driving and arrived == self._pilot.has_arrived(drive)
        await session.ask(Request.RESUME, session.patience)
        if not await session.follow(lambda: not session.state.paused, session.patience):
            raise Stuck("It stays paused after stopPause.")
        await self._pilot.arrive(drive)
        moved = math.hypot(before.x - after.x, before.y - after.y) if before and after else 0.0
        # Without `paused`, only a halt on its way shows that it has obeyed.
        obeyed = says_so or (status is ActionStatus.FINISHED and not arrived)
        if not (stopped and obeyed) or moved > _STILL + self._pilot.slack:
            self._findings.add(Verdict.FAULT, "It does not stand still and report `paused` after startPause.")
        elif not says_so:
            self._findings.habit("It pauses and resumes, but never reports `paused`.", reports_paused=False)
        elif arrived:
            self._findings.add(
                Verdict.NOTE, "It pauses and resumes, but had reached the end of its order by then."
            )
        else:
            self._findings.add(Verdict.OK, "It pauses on its way, and resumes.")

    async def _cancel(self) -> None:
        session = self._session
        drive = await self._pilot.start(3, self._horizon)
        # This shows whether it can start again between nodes.
        await self._pilot.wait_until_between_nodes(drive)
        since = len(session.history)
        await self._pilot.clear(force=True)
        place = self._pilot.locate().nodes
        stopping = [s for s in session.history[since:] if ActionStatus.RUNNING in s.actions.values()]
        rolled_on = stopping and stopping[0].last_node != session.state.last_node
        if rolled_on and (session.state.position is None or len(place) == 1):
            self._findings.habit("At a cancel it rolls on to a node.", cancels_at_node=True)
        if place == drive.base[-1:]:
            self._findings.add(Verdict.NOTE, "It cancels, but only at the end of its released track.")
        else:
            self._findings.add(Verdict.OK, f"It cancels, and stops at {' - '.join(place)}.")

    async def _pick(self) -> None:
        station = self._errand.pick
        action = self._action(Handling.PICK, station)
        await self._pilot.travel(station.pick or "", action)
        await self._handle(action, station.pick or "")

    async def _drop(self) -> None:
        """Order the drop only once it stands at the station, to test an action on an order's first node."""
        session, station = self._session, self._errand.drop
        node, action = station.drop or "", self._action(Handling.DROP, station)
        await self._pilot.travel(node, None)
        # Some vehicles skip a first node only if they last reported it with the same sequenceId, 0.
        await self._pilot.stay()
        await self._pilot.travel(node, action)
        begun = await session.follow(
            lambda: (
                session.statuses.get(action.id) not in (None, ActionStatus.PENDING) or self._is_gone(action)
            ),
            2 * session.patience,
        )
        if not begun and session.profile.first_node_actions:
            await self._pilot.clear(force=True)
            if session.statuses.get(action.id) is not ActionStatus.FINISHED:
                change_profile(session, self._findings, first_node_actions=False)
                self._findings.add(Verdict.FAULT, "It does not run an action on an order's first node.")
                await self._pilot.travel(node, action := self._action(Handling.DROP, station))
        await self._handle(action, node)

    async def _charge(self) -> None:
        battery, charger = self._session.kind.battery, self._errand.charger
        if battery is None:
            self._findings.add(Verdict.NOTE, "Not tried, since its type has no battery.")
        elif charger is None:
            self._findings.add(
                Verdict.NOTE, "Not tried, as asked or for want of a charger that it can reach."
            )
        else:
            await self._charging.run(charger, battery.charge_time)

    async def _review_habits(self) -> None:
        habits.review(self._session, self._findings, self._pilot.slack)

    def _action(self, kind: Handling, station: Station) -> Action:
        return Action(self._session.new_id(), kind, JOB, self._errand.product, station.name)

    def _is_gone(self, action: Action) -> bool:
        """It no longer lists the action, and has blanked its order or changed its load."""
        state = self._session.state
        changed = state.loaded is (action.kind is Handling.PICK)
        return action.id not in state.actions and (changed or not state.order)

    async def _handle(self, action: Action, node: str) -> None:
        session, findings, picks = self._session, self._findings, action.kind is Handling.PICK
        allowance = session.kind.handling_time + _HANDLING_ALLOWANCE
        await session.follow(
            lambda: session.statuses.get(action.id) in ENDED or self._is_gone(action), allowance
        )
        status = session.statuses.get(action.id)
        if status is ActionStatus.FAILED or not (status is ActionStatus.FINISHED or self._is_gone(action)):
            raise Stuck(
                f"Its {action.kind} at {action.station} does not finish: {session.complaints()}. "
                f"{self._pilot.parameter_hint(action)}"
            )
        # The next state shows what it keeps of an action that has ended.
        await session.ask(Request.REPORT, 0)
        await session.follow(lambda: not session.state.driving, allowance)
        self._pilot.measure_docking(node, f"Its {action.kind}")
        if not await session.follow(lambda: session.state.loaded in (picks, None), session.patience):
            findings.add(
                Verdict.FAULT, f"Its `loads` do not show the {action.kind}, so its jobs would be held."
            )
        if picks:
            self._judge_proof(reported=status is ActionStatus.FINISHED)
        findings.add(Verdict.OK, f"It {action.kind}s at {action.station}.")

    def _judge_proof(self, reported: bool) -> None:
        """What it offers as proof of a pick. `reported`: it has listed the action as finished."""
        session, findings, state = self._session, self._findings, self._session.state
        if state.loaded is None:
            findings.habit(
                "It reports no loads, so after a reboot in a pick or drop a person must look.", loads="none"
            )
        elif state.load_id and state.load_id != JOB:
            findings.habit(
                f"It scans a load's label, here {state.load_id!r}. "
                "Set `load_id_is_job: true` only if labels carry the job's id.",
                loads="id",
            )
        if state.order:
            return
        if reported or state.loaded is not None or session.kind.clears_finished_orders:
            findings.habit("It blanks an order once that is done.", clears_order=True)
        else:
            findings.habits["clears_order"] = True
            change_profile(session, findings, clears_finished_orders=True)
            findings.add(
                Verdict.FAULT,
                "It blanks an order once that is done, and nothing else shows a pick. "
                "Check that it has the load: if so, a blank order may count as proof.",
            )
