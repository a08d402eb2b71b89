"""How a vehicle faces on the track where it was found or stored, and whether it may drive on from there."""

from collections.abc import Sequence

from controller.events import Position
from controller.model.rules import Load
from controller.state.shop import Shop
from controller.state.vehicle import VehicleState
from controller.traffic import facing
from controller.traffic.facing import Facing, Stance
from controller.traffic.locating import Location
from controller.vehicles.link import manner


def stored(
    shop: Shop, vehicle: VehicleState, nodes: Sequence[str], facings: Sequence[Facing], load: Load
) -> Stance | None:
    """None if the plant file no longer lets it drive that track."""
    type_map = shop.roadmaps[vehicle.spec.type.name]
    stance = facing.likeliest(type_map, nodes, facings)
    return stance and (stance.with_load(type_map, load) or stance)


def found(
    shop: Shop, vehicle: VehicleState, location: Location, position: Position | None
) -> tuple[Stance, str]:
    """With the reason, if it may not drive on."""
    nodes, layout = location.nodes, shop.plant.layout
    type_map, route = shop.roadmaps[vehicle.spec.type.name], shop.traffic.routes.get(vehicle.name)
    if type_map.headings is None:
        return Stance(type_map, tuple(type_map.index[name] for name in nodes)), ""
    if not location.on_track:
        return facing.adrift(type_map, nodes[0]), ""
    before, load = route.stance.poses if route else (), manner.load_of(type_map, vehicle)
    ways = (nodes, nodes[::-1]) if position is not None else (nodes,)
    fitting = [each for way in ways if (each := facing.found(layout, type_map, way, position, before))]
    if allowed := next(filter(None, (each.with_load(type_map, load) for each in fitting)), None):
        return allowed, ""
    if fitting:
        when = "when empty" if load is None else "with its load"
        return fitting[0], f"is on a lane that is closed to it {when}"
    return facing.adrift(type_map, nodes[0]), f"faces a way in which it may not drive on from {nodes[0]}"
