"""What a vehicle that is found in a doorway or a cabin keeps of the track that was released to it."""

from collections.abc import Sequence
from itertools import pairwise

from controller.events import Mode, VehicleReported
from controller.state.shop import Shop
from controller.traffic.route import Route


def way_out(shop: Shop, route: Route, found_on: Sequence[str], report: VehicleReported) -> list[str]:
    """The rest of its passage, unless that has been closed. A ride that has begun is always ended."""
    nodes, no_stopping = list(found_on), shop.traffic.gating.map.no_stopping
    if nodes[-1] not in no_stopping or report.mode is not Mode.AUTOMATIC:
        return []
    track, riding = route.released_nodes, is_riding(shop, route)
    starts = (at for at in range(route.drivable + 1) if track[at : at + len(nodes)] == nodes)
    rest = []
    for start, end in pairwise(track[next(starts, len(track)) + len(nodes) - 1 :]):
        if start not in no_stopping:
            break
        closed = (min(start, end), max(start, end)) in shop.closed_lanes or shop.traffic.barring(start, end)
        if closed and not riding:
            return []
        rest.append(end)
    return rest


def is_riding(shop: Shop, route: Route) -> bool:
    """Its lift has been asked for the floor that it is to ride to."""
    if not route.rides_next:
        return False
    goal = shop.traffic.gating.map.cabins[route.steps[1].name]
    request = shop.gates[goal.lift].request
    return request is not None and (request.vehicle, request.floor) == (route.vehicle, goal.floor)
