"""Changes a move that has become pointless or impossible since it was admitted."""

import math

from controller.commands import Handling
from controller.jobs import guard, isolation, ledger
from controller.state.job import Job, Stage
from controller.state.reach import gives_nothing, takes_nothing
from controller.state.shop import Shop
from controller.state.station import StationState
from controller.state.timers import Timer
from controller.state.vehicle import VehicleState
from controller.stations import permits
from controller.vehicles import charging, power

# With no route for this long, a move goes to another vehicle or another machine.
_GIVE_UP = 15.0
_REDIRECT_EVERY = 30.0


def follow_reach(shop: Shop) -> bool:
    """Work out what can be reached now. If that has changed, look again at the moves that it touches."""
    if not shop.reach.refresh(shop.now, shop.jobs.ready.values()):
        return False
    shop.timers.set(Timer.WATCH, "", shop.now)
    for vehicle in shop.vehicles.values() if not shop.reach.all_clear else ():
        job = vehicle.job
        if job is not None and job.destination is not None and _leads_nowhere(shop, job, job.destination):
            shop.steer(vehicle)
    return True


def review(shop: Shop, vehicle: VehicleState, job: Job) -> None:
    """Before the pick the move is revoked. After it, the job goes to another station, or is parked."""
    if job.held or job.destination is None:
        return
    origin, destination, goal = shop.stations[job.station], shop.stations[job.destination], vehicle.goal
    stuck = goal.no_way is not None and shop.now - goal.no_way_since >= _GIVE_UP
    # Just after a start, a station that has not answered yet is not a failed one.
    failed = takes_nothing(destination) and (shop.roll_called or destination.in_touch)
    failed = failed or destination.is_overbooked
    if job.stage is not Stage.CARRIED:
        unfetchable = gives_nothing(origin, shop.now) and (shop.roll_called or origin.in_touch)
        # A vehicle that only traffic keeps from its pick keeps the move. It would be given it again at once.
        if (
            (stuck and goal.cut_off)
            or failed
            or unfetchable
            or not (
                job.destination in guard.options(shop, job) or (destination.spec.keeps and not job.leaving)
            )
            or _leads_nowhere(shop, job, destination.name)
            or charging.is_too_low_for_the_way_round(shop, vehicle)
        ):
            ledger.revoke(shop, job)
        return
    if not vehicle.must_charge and charging.is_too_low_for_the_way_round(shop, vehicle):
        power.order_full_charge(shop, vehicle, None)
    # A load that cannot get there leaves its place in the input to others.
    if shop.is_cut_off(vehicle, destination.spec.drop):
        ledger.give_up_place(shop, job)
    elif not job.has_place:
        ledger.grant_places(shop, destination)
    cancelled = job.leaving and job.detours
    pointless = failed or cancelled or _leads_nowhere(shop, job, destination.name)
    # The way to the other machine may be jammed too, so it does not turn back again at once.
    if not (pointless or (stuck and not shop.waits_until(vehicle, goal.redirect_at))):
        return
    goal.redirect_from(shop.now + _REDIRECT_EVERY)
    if _redirect(shop, vehicle, job, destination.name, for_traffic=not (pointless or goal.cut_off)):
        return
    trapped = (stuck and goal.cut_off) or (failed and not _can_still_drop(job, destination))
    if not (trapped and len(shop.jobs.open) > 1 and _park(shop, vehicle, job)):
        shop.steer(vehicle, goal.redirect_at)


def _can_still_drop(job: Job, station: StationState) -> bool:
    """A machine that is only down takes a part into its input."""
    return (
        job.has_place and station.trusted and station.in_service and Handling.DROP not in station.unpermitted
    )


def _park(shop: Shop, vehicle: VehicleState, job: Job) -> bool:
    """Free the vehicle for other jobs, by taking its load to the nearest overflow store."""
    traffic, route = shop.traffic, shop.traffic.routes[vehicle.name]
    kind, here = route.type.name, route.decision_point.name
    choices = [
        (traffic.travel_time(kind, here, drop), name)
        for name, store in shop.stations.items()
        if store.spec.overflow and name != job.destination and (drop := store.spec.drop)
        if traffic.connects(kind, here, drop) and guard.cannot_keep(shop, job, name) is None
    ]
    if choices:
        permits.withdraw(shop, vehicle)
        ledger.redirect(shop, job, min(choices)[1])
    return bool(choices)


def _leads_nowhere(shop: Shop, job: Job, to: str) -> bool:
    """The guard would no longer admit the move, because of what cannot be reached."""
    if shop.reach.all_clear or not shop.roll_called:
        return False
    cut = job.stage is not Stage.CARRIED and guard.cut_off(shop, job, to)
    return bool(cut or (not shop.stations[to].spec.keeps and isolation.dead_end(shop, job, to)))


def _redirect(shop: Shop, vehicle: VehicleState, job: Job, instead_of: str, for_traffic: bool) -> bool:
    route = shop.traffic.routes[vehicle.name]
    here, choices = route.decision_point.name, []
    for name in guard.options(shop, job):
        station = shop.stations[name]
        drop = station.spec.drop or ""
        if name == instead_of or not shop.traffic.can_reach(route.type.name, here, drop):
            continue
        queue = len(station.input) + len(station.inbound)
        # In a jam, nothing is gained by a machine behind the same node, or by one at which it would wait.
        if for_traffic and (drop == vehicle.goal.node or queue >= (station.spec.input_buffer or math.inf)):
            continue
        if guard.cannot_enter(shop, job, name, leaving=instead_of) is None:
            choices.append((queue, shop.traffic.travel_time(route.type.name, here, drop), name))
    if choices:
        permits.withdraw(shop, vehicle)
        ledger.redirect(shop, job, min(choices)[2])
    return bool(choices)
