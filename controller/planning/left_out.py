"""What a plan for a plant does not count, in words for the person who reads it."""

from collections.abc import Collection, Iterable, Iterator

from controller.model.plant import Plant
from controller.model.routing import Routing

_MOST_NAMED = 6


def left_to_the_shop(plant: Plant, routings: Collection[Routing]) -> Iterator[str]:
    """Only what these routings can meet."""
    visited = {name for routing in routings for operation in routing.operations for name in operation}
    machines = [machine for machine in plant.machines if machine.name in visited]
    ends = {name for routing in routings for name in routing.ends}
    details = [each for routing in routings for each in routing.details]
    if names := _some(each.name for each in machines if each.batch_size > 1):
        yield f"batches on {names}, planned as one job at a time"
    if names := _some(each.name for each in machines if not (each.input_buffer and each.output_buffer)):
        yield f"waits at {names} for lack of a buffer"
    if names := _some(each.name for each in machines if each.manual):
        yield f"the pace of the people at {names}"
    if any(each.rework is not None or each.scrap for each in details):
        yield "scrap and rework"
    if names := _some(routing.end for routing in routings if len(routing.ends) > 1):
        yield f"the choice of a store in {names}"
    if names := _some(name for name, each in plant.stations.items() if name in ends and each.store_places):
        yield f"room in {names}"
    if any(kind.battery for kind in plant.vehicle_types.values()):
        yield "charging"
    if any(kind.products is not None for kind in plant.vehicle_types.values()):
        yield "which type of vehicle carries which product"
    yield "traffic and buffer sizes"


def _some(names: Iterable[str]) -> str:
    listed = list(dict.fromkeys(names))
    more = f" and {len(listed) - _MOST_NAMED} more" if len(listed) > _MOST_NAMED else ""
    return ", ".join(listed[:_MOST_NAMED]) + more
