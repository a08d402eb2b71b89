"""Changes a move that has become pointless or impossible since it was admitted."""

from controller.jobs import guard, ledger
from controller.state.job import Job, Stage
from controller.state.shop import Shop
from controller.state.vehicle import VehicleState
from controller.stations import permits

# With no route for this long, a move goes to another vehicle or another machine.
_GIVE_UP = 15.0
_REDIRECT_EVERY = 30.0


def review(shop: Shop, vehicle: VehicleState, job: Job) -> None:
    """Before the pick the move is revoked. After it, the job goes to another station if one will do."""
    if job.held or job.destination is None:
        return
    origin, destination, goal = shop.stations[job.station], shop.stations[job.destination], vehicle.goal
    stuck = goal.no_way is not None and shop.now - goal.no_way_since >= _GIVE_UP
    # Just after a start, a station that has not answered yet is not a failed one.
    failed = not destination.available and (shop.roll_called or destination.in_touch)
    if job.stage is not Stage.CARRIED:
        unfetchable = not origin.trusted and (shop.roll_called or origin.in_touch)
        # A vehicle that only traffic keeps from its pick keeps the move. It would be given it again at once.
        if (
            (stuck and goal.cut_off)
            or failed
            or unfetchable
            or job.destination not in guard.options(shop, job)
        ):
            ledger.revoke(shop, job)
        return
    pointless = stuck or failed or (job.leaving and job.destination != job.routing.end)
    if pointless and not _redirect(shop, vehicle, job, destination.name):
        shop.steer(vehicle, shop.now + _REDIRECT_EVERY)


def _redirect(shop: Shop, vehicle: VehicleState, job: Job, instead_of: str) -> bool:
    route = shop.traffic.routes[vehicle.name]
    here, choices = route.decision_point.name, []
    for name in guard.options(shop, job):
        station = shop.stations[name]
        drop = station.spec.drop or ""
        if name == instead_of or not shop.traffic.can_reach(route.type.name, here, drop):
            continue
        if guard.cannot_enter(shop, job, name, leaving=instead_of) is None:
            queue = len(station.input) + len(station.inbound)
            choices.append((queue, route.roadmap.travel_time(here, drop), name))
    if choices:
        permits.withdraw(shop, vehicle)
        ledger.redirect(shop, job, min(choices)[2])
    return bool(choices)
