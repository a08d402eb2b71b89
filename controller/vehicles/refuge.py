"""Where each vehicle stays during an evacuation.

It goes to the nearest safe place that no other vehicle has or is bound for. Where there is none that it can
get to, it takes the nearest node that is in no doorway and on no way that must be kept clear.
"""

import math
from collections import deque

from controller.state.shop import Shop
from controller.state.vehicle import VehicleState
from controller.traffic.route import Route


def choose(shop: Shop, route: Route) -> str | None:
    traffic, here, end = shop.traffic, route.decision_point.name, route.steps[-1].name
    times = [
        (traffic.travel_time(route.type.name, here, node), node != end, node)
        for node in safe_places(shop)
        if _is_open(shop, route, node)
    ]
    if times and min(times)[0] < math.inf:
        return min(times)[2]
    roadmap, start = route.roadmap, route.decision_point.pose
    seen, pending = {start}, deque([start])
    while pending:
        pose = pending.popleft()
        if may_stay(shop, node := roadmap.names[pose]) and _is_open(shop, route, node):
            return node
        fresh = [other for other in roadmap.exits[pose] if other not in seen]
        seen.update(fresh)
        pending += fresh
    return None


def safe_places(shop: Shop) -> list[str]:
    layout = shop.plant.layout
    places = shop.plant.evacuation.safe_places or dict.fromkeys((*layout.parking, *layout.chargers))
    return [node for node in places if may_stay(shop, node)]


def may_stay(shop: Shop, node: str) -> bool:
    gates = shop.traffic.gating.map
    return not (node in shop.plant.evacuation.keep_clear or node in gates.cabins or node in gates.in_doorways)


def rests_at(shop: Shop, vehicle: VehicleState) -> str | None:
    """The node on which it is known to stand, with nowhere further to go."""
    route = shop.traffic.routes.get(vehicle.name)
    if route is None or len(route.steps) > 1 or not vehicle.link.located or vehicle.place.off_track:
        return None
    return route.steps[0].name


def _is_open(shop: Shop, route: Route, node: str) -> bool:
    return not shop.traffic.is_taken(route, node) and shop.traffic.has_way(route, node)
