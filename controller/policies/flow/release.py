"""What letting a new job in gains. Only its own corner of the shop counts, not a crowd elsewhere."""

from collections import Counter
from collections.abc import Hashable
from typing import NamedTuple

from controller.model.routing import Routing
from controller.policies.base import ShopView
from controller.policies.flow import weights
from controller.policies.flow.lines import Needs

_JOBS_FOR_EACH_MACHINE = 5


class Corner(NamedTuple):
    rivals: list[Routing]  # those that share a machine with a routing, and itself
    machines: list[str]  # all that they use
    places: float
    needs: frozenset[Hashable]  # by these it knows the rivals that jobs have brought themselves


class Corners(dict[Routing, Corner]):
    def __init__(self, shop: ShopView, needs: Needs) -> None:
        self._shop = shop
        self._needs = needs

    def __missing__(self, routing: Routing) -> Corner:
        shop, needs = self._shop, self._needs
        routings = dict.fromkeys((*shop.flows.routings.values(), routing))
        rivals = [other for other in routings if not needs[other].isdisjoint(needs[routing])]
        machines = [
            each for each in shop.plant.machines if any(each.name in needs[other] for other in rivals)
        ]
        places = sum(machine.places for machine in machines) + len(shop.vehicles)
        return self.setdefault(
            routing, Corner(rivals, [each.name for each in machines], places, needs[routing])
        )


def jobs_under_way(shop: ShopView) -> Counter[Routing]:
    """Those whose way out is blocked bring no work, and must not make the shop look busy."""
    return Counter(job.routing for job in shop.in_shop.values() if not shop.blocked(job))


def release_gain(shop: ShopView, corner: Corner, under_way: Counter[Routing], jammed: set[str]) -> float:
    """In units of the cost table. `jammed` are the machines that stand blocked, with nobody coming."""
    inside = sum(
        count
        for routing, count in under_way.items()
        if routing in corner.rivals or any(not corner.needs.isdisjoint(step) for step in routing.operations)
    )
    machines = len(corner.machines)
    return (
        weights.RELEASE
        - weights.RELEASE_PLACES * inside / corner.places
        - weights.RELEASE_CROWD * inside / (_JOBS_FOR_EACH_MACHINE * machines + len(shop.vehicles))
        - weights.RELEASE_BLOCKED * len(jammed.intersection(corner.machines)) / max(1, machines)
    )
