"""Asks the policy, and carries out what the guards admit. No policy can stop the shop for good."""

import math
from collections.abc import Iterator
from typing import Any, cast

from controller.commands import Compute
from controller.jobs import isolation, ledger
from controller.policies.base import CallAgain, Expect, Hold, Move, Policy, Proposal, ShopView, StandBy
from controller.policies.live_view import LiveView
from controller.policies.overflow import parking_moves
from controller.policies.plain_text import brief, describe, plain
from controller.policies.queries import first_waiting
from controller.policies.read_only import ReadOnlyShop
from controller.policies.views import JobView
from controller.state.budget import Budget
from controller.state.job import Job
from controller.state.shop import Shop
from controller.state.timers import Timer
from controller.state.vehicle import VehicleState
from controller.vehicles import moves

_MOST_PROPOSALS = 20_000
_SHORTEST_PERIOD = 0.1
_SHORTEST_STALL = 1.0  # each look for a stall asks the policy again
_BACKLOG_LOOKED_AT = 50
# A policy that asks for more work with each result would otherwise keep a virtual clock from moving.
_MOST_RESULTS = 100
_BREAK = 10.0
_NEVER = 1e11  # seconds; no calendar has such a date


class Dispatch:
    def __init__(self, shop: Shop, policy: Policy) -> None:
        self._shop = shop
        self._results: dict[str, Any] = {}
        self._view = view = LiveView(shop, self._results)
        self._shown: ShopView = view if is_built_in(policy) else cast(ShopView, ReadOnlyShop(view))
        self._policy = policy
        self._results_taken = Budget(_MOST_RESULTS)
        self._overflow = [name for name, station in shop.plant.stations.items() if station.overflow]
        self._active_at = 0.0
        self._ran_at = -math.inf

    def take_result(self, key: str, result: object) -> None:
        shop = self._shop
        self._results[key] = result
        if self._results_taken.allows("", shop.now):
            shop.dispatch_due = True
        else:
            shop.timers.set(Timer.POLICY, "", shop.now + _BREAK)

    def run_or_defer(self) -> None:
        """A burst of messages costs one decision. A vehicle that has come free never waits for it."""
        shop, timeouts = self._shop, self._shop.settings.timeouts
        allowed = self._ran_at + timeouts.reaction / 2
        if shop.now < allowed and not shop.vehicle_freed:
            shop.timers.set(Timer.POLICY, "", allowed)
        elif not shop.unaccounted:
            self._run()
        shop.dispatch_due = shop.vehicle_freed = False

    def _run(self) -> None:
        shop = self._shop
        self._ran_at = shop.now
        moves.follow_reach(shop)
        shop.policy_reasons.clear()
        if isinstance(self._shown, ReadOnlyShop):
            self._shown.catch_up()
        try:
            for count, proposal in enumerate(self._policy.decide(self._shown)):
                if count > _MOST_PROPOSALS:
                    raise RuntimeError("its proposals do not end")
                self._apply(proposal)
        except KeyboardInterrupt:
            raise
        except BaseException as error:  # a user's policy may fail in any way, even by `sys.exit`
            shop.alarm("policy_failed", "", f"The policy failed: {describe(error)}")
            shop.policy_ends = {}
            while self._make_oldest_move():
                pass
        else:
            shop.alarm("policy_failed", "", None)
        for job, store, vehicle in parking_moves(shop, self._overflow) if self._overflow else ():
            ledger.admit(shop, job, store, vehicle)
        if shop.jobs.open:
            shop.timers.set(Timer.STALL, "", shop.now + max(_SHORTEST_STALL, shop.settings.stall_alarm))

    def check_for_stall(self) -> None:
        """Make a move ourselves if nothing has happened for a long while, though something could."""
        shop = self._shop
        moves.follow_reach(shop)
        stalled = False
        if any(_is_active(shop, job) for job in shop.jobs.in_shop.values()):
            self._active_at = shop.now
        elif shop.now - self._active_at >= shop.settings.stall_alarm:
            stalled = bool(shop.jobs.open) and not self._make_oldest_move() and not _is_explained(shop)
        shop.alarm(
            "shop_stalled", "", "Jobs are open, but none is moving or being worked on" if stalled else None
        )
        shop.dispatch_due = True

    def _apply(self, proposal: Proposal) -> None:
        """Keeps none of the policy's own objects, which a journal or a checkpoint might not take."""
        shop = self._shop
        match proposal:
            case Move():
                self._move(proposal)
            case StandBy(name, station):
                self._stand_by(shop.vehicles[name], shop.stations[station].name)
            case Hold(subject, reason):
                shop.policy_reasons[brief(subject)] = brief(reason)
            case CallAgain(at) if not math.isnan(at):
                shop.timers.set(Timer.POLICY, "", max(float(at), shop.now + _SHORTEST_PERIOD))
            case Expect(ends):
                known = (job for job in map(shop.jobs.open.get, ends) if job is not None)
                shop.policy_ends = {
                    job.id: float(ends[job.id]) for job in known if abs(ends[job.id]) < _NEVER
                }
            case Compute(key, task):
                shop.outbox.append(Compute(plain(key), task))
            case _:
                raise TypeError(f"{proposal!r} is not a proposal")

    def _stand_by(self, vehicle: VehicleState, station: str) -> None:
        shop = self._shop
        if vehicle.charger is not None and vehicle.charge < shop.settings.battery_top_up:
            return
        pick = shop.stations[station].spec.pick
        if pick and shop.is_idle(vehicle) and isolation.would_desert(shop, vehicle, pick):
            return
        if shop.stations[station].spec.gives and shop.is_idle(vehicle) and vehicle.standby != station:
            vehicle.stand_by(station)
            shop.steer(vehicle)

    def _move(self, move: Move) -> bool:
        shop = self._shop
        job, to = shop.jobs.open.get(move.job), shop.stations.get(move.to)
        if job is None or to is None:
            return False
        vehicle = None
        if shop.flows.needs_vehicle(job.station, to.name):
            vehicle = shop.vehicles.get(move.vehicle or "")
            if vehicle is None:
                return False
        if self._view.refusal(job, to.name, vehicle) is not None:
            return False
        ledger.admit(shop, job, to.name, vehicle)
        self._active_at = shop.now
        shop.alarm("shop_stalled", "", None)
        return True

    def _make_oldest_move(self) -> bool:
        vehicles = [None, *(vehicle.name for vehicle in self._view.idle_vehicles())]
        return any(
            self._move(Move(job.id, to, vehicle))
            for job in self._movable()
            for to in self._view.options(job)
            if self._view.refusal(job, to) is None
            for vehicle in vehicles
        )

    def _movable(self) -> Iterator[JobView]:
        yield from self._view.ready()
        for source in self._shop.jobs.backlogs:
            yield from first_waiting(self._view, source, _BACKLOG_LOOKED_AT)


def is_built_in(policy: Policy) -> bool:
    return type(policy).__module__.startswith(f"{__package__}.")


def _is_active(shop: Shop, job: Job) -> bool:
    if job.vehicle is not None:
        return not job.held and shop.vehicles[job.vehicle].trouble is None
    station = shop.stations[job.station]
    return station.working is job and station.up and station.in_touch and not station.blocked


def _is_explained(shop: Shop) -> bool:
    """A standstill that an operator has ordered, another alarm accounts for, or charging will end."""
    charging = any(v.must_charge and v.report and v.report.charging for v in shop.vehicles.values())
    causes = {code for code, _ in shop.alarms.active} - {"shop_stalled", "job_overdue"}
    return shop.fleet_paused or shop.evacuating or charging or bool(causes)
