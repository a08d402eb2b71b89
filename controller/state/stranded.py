"""Which loads will not get to the station that keeps a place for them, until something is mended."""

from collections.abc import Iterable

from controller.state.job import Job, Stage
from controller.state.vehicle import VehicleState
from controller.traffic.base import Traffic

_PASSING = (
    "unheard",
    "being_located",
    "resetting",
)  # troubles that end within seconds, with no person's help


def stranded_loads(traffic: Traffic, vehicles: Iterable[VehicleState]) -> dict[Job, str]:
    """Each with the cause, as a sentence."""
    return {
        job: cause
        for vehicle in vehicles
        if (job := vehicle.job) is not None and (cause := _cause(traffic, vehicle, job))
    }


def is_cut_off(traffic: Traffic, vehicle: VehicleState, node: str | None) -> bool:
    """A closed lane or a stopped vehicle lies across its every way to the node."""
    route = traffic.routes.get(vehicle.name)
    if route is None or node is None or not traffic.is_obstructed():
        return False
    return not traffic.can_reach(route.type.name, route.decision_point.name, node)


def _cause(traffic: Traffic, vehicle: VehicleState, job: Job) -> str | None:
    if job.held:
        return f"job {job.id} is held for a person"
    if job.stage is not Stage.CARRIED:
        return None  # its move is taken back
    if vehicle.trouble is not None:
        lasts = vehicle.trouble.code not in _PASSING
        return f"job {job.id} is on {vehicle.name}, which {vehicle.trouble.text}" if lasts else None
    if is_cut_off(traffic, vehicle, vehicle.stops[-1].node):
        return f"job {job.id} is on {vehicle.name}, which is cut off from {job.destination}"
    return None
