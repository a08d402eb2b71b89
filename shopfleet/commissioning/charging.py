"""The trial of charging: start it the way that the daemon would, watch the charge, and stop it."""

import time
from collections.abc import Callable

from controller.commands import Request
from controller.events import ActionStatus
from shopfleet.commissioning.findings import Findings, Stuck, Verdict
from shopfleet.commissioning.first_checks import change_profile
from shopfleet.commissioning.pilot import Pilot
from shopfleet.commissioning.session import ENDED, Session

_ATTEMPTS = 3  # as many as the daemon makes
_SWITCHING_ALLOWANCE = 120.0  # seconds, for docking and for talking to the charger
# It is watched for as long as this many percent should take, up to so many seconds.
_WATCHED_PERCENT, _LONGEST_WATCH = 3.0, 300.0
_NEARLY_FULL, _FULL = 80.0, 99.0
_COARSE_STEP = 5


class ChargingTrial:
    def __init__(self, session: Session, findings: Findings, pilot: Pilot) -> None:
        self._session = session
        self._findings = findings
        self._pilot = pilot

    async def run(self, charger: str, charge_time: float) -> None:
        session, findings = self._session, self._findings
        await self._pilot.travel(charger, None)
        if not await self._start(charger):
            return
        self._pilot.measure_docking(charger, "Charging")
        gain = await self._watch(charge_time)
        if session.state.charging and await self._pilot.stay():
            findings.habit("It refuses orders while it charges.", refuses_orders_while_charging=True)
            if session.state.errors and not any(error.order for error in session.state.errors):
                findings.habit("Its refusal does not name the order.", names_refused_order=False)
        await self.stop()
        if refusal := await self._pilot.stay():
            raise Stuck(f"It refuses an order after charging: {refusal}.")
        findings.add(Verdict.OK, f"It starts and stops charging at {charger}{gain}.")

    async def stop(self) -> None:
        session = self._session
        if not session.state.charging:
            return
        failure = await self._switch(Request.STOP_CHARGING, self._only_on_a_node(Request.STOP_CHARGING))
        if failure and session.kind.battery is None:
            self._findings.habit(
                "It reports charging at all times, as on a conductor rail.", always_charging=True
            )
        elif failure:
            raise Stuck(
                f"It does not stop charging: {failure}. "
                f"It was sent {session.profile.stop_charging_action!r}; see `stop_charging_action`."
            )

    async def _start(self, charger: str) -> bool:
        session, findings, start = self._session, self._findings, Request.START_CHARGING
        on_node = session.kind.charges_on_node or self._only_on_a_node(start)
        failure = await self._switch(start, on_node)
        if failure and not on_node and await self._switch(start, on_node=True) is None:
            change_profile(session, findings, charging_on_node=True)
            findings.add(
                Verdict.FAULT, f"It starts charging on a node, but not by an instant action: {failure}."
            )
            findings.habits["charges_on_node"], failure = True, None
        elif on_node and not failure:
            findings.habit("It starts charging by an action on a node.", charges_on_node=True)
        if failure and session.state.charge >= _NEARLY_FULL:
            findings.add(
                Verdict.NOTE,
                f"It does not start charging at {session.state.charge:.0f}%, and may be too full: {failure}. "
                f"Try again below {_NEARLY_FULL:.0f}%.",
            )
        elif failure:
            raise Stuck(
                f"It does not start charging at {charger}: {failure}. "
                f"It was sent {session.profile.start_charging_action!r}; "
                "see `start_charging_action`, `charging_parameters` and `docking_action`."
            )
        return not failure

    def _only_on_a_node(self, request: Request) -> bool:
        described = self._session.described
        return described is not None and request in described.on_node_only

    async def _switch(self, request: Request, on_node: bool) -> str | None:
        """Returns why that does not work, or None if it does."""
        session, wanted, since = self._session, request is Request.START_CHARGING, len(self._session.history)

        def switched() -> bool:
            return any(state.charging is wanted for state in session.history[since:])

        for failures in range(_ATTEMPTS):
            refusal = await self._ask(request, on_node, switched)
            if switched():
                if failures:
                    self._findings.habit(
                        f"It took {failures + 1} tries to {'start' if wanted else 'stop'} charging.",
                        charging_fails=round(failures / (failures + 1), 2),
                    )
                return None
        return refusal or session.complaints()

    async def _ask(self, request: Request, on_node: bool, switched: Callable[[], bool]) -> str | None:
        session = self._session
        ask = session.request(request)
        if not on_node:
            since, asked_at = len(session.history), time.monotonic()
            await session.deliver(ask, _SWITCHING_ALLOWANCE)
            ran = any(state.actions.get(ask.id) is ActionStatus.RUNNING for state in session.history[since:])
            if ran and (seconds := round(time.monotonic() - asked_at)) > self._findings.habits.get(
                "switching_time", 0
            ):
                self._findings.habit(f"It takes {seconds} s to switch charging.", switching_time=seconds)
        elif refusal := await self._pilot.stay(ask):
            return refusal
        else:
            await session.follow(
                lambda: session.statuses.get(ask.id) in ENDED or ask.id not in session.state.actions,
                _SWITCHING_ALLOWANCE,
            )
        if session.statuses.get(ask.id) is not ActionStatus.FAILED:
            await session.follow(switched, session.patience)
        return None

    async def _watch(self, charge_time: float) -> str:
        """Wait for the charge to rise. Returns words for what was gained."""
        session, findings = self._session, self._findings
        before, seconds = session.state.charge, min(_WATCHED_PERCENT / 100 * charge_time, _LONGEST_WATCH)
        if before >= _FULL:
            findings.add(Verdict.NOTE, "Its battery is full, so no gain could be seen.")
            return ""
        await session.follow(
            lambda: session.state.charge >= before + 0.5 or not session.state.charging,
            seconds + session.patience,
        )
        await session.ask(Request.REPORT, 0)
        after = session.state.charge
        if not session.state.charging:
            if after <= before and after < _NEARLY_FULL:
                raise Stuck(f"It stops charging by itself at {after:.0f}%: {session.complaints()}.")
            findings.habit(f"It stops charging by itself at {after:.0f}%.", ceiling=max(round(after), 40))
        elif after <= before:
            coarse = all(state.charge % _COARSE_STEP == 0 for state in session.history)
            text = f"Its charge does not rise from {before:.0f}% in {seconds + session.patience:.0f} s."
            if coarse or seconds < charge_time / 100:
                findings.add(Verdict.NOTE, f"{text} Its gauge may be too coarse to show that.")
            else:
                findings.add(Verdict.FAULT, f"{text} Check the charger, and the type's `charge_time`.")
        return f", and gains from {before:.1f} to {after:.1f}%" if after > before else ""
