"""Whether a job can still get to its end, given the stations that take nothing and the trips that are cut."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple, Protocol

from controller.model.flows import Flows
from controller.model.routing import Routing

_MOST_CAUSES = 3


class Blockage(NamedTuple):
    causes: tuple[str, ...]  # each a sentence that is true of the plant
    station: str  # the first at which the way ends

    @property
    def text(self) -> str:
        return "; ".join(self.causes)


def together(blockages: Iterable[Blockage]) -> Blockage:
    found = list(blockages)
    causes = distinct(cause for blockage in found for cause in blockage.causes)
    return Blockage(causes[:_MOST_CAUSES], found[0].station)


def distinct(causes: Iterable[str]) -> tuple[str, ...]:
    """One closed lane cuts many trips. Of the causes that end in the same obstacles, the first says all."""
    firsts: dict[str, str] = {}
    for cause in causes:
        firsts.setdefault(cause.rpartition(" (")[2] if " cuts " in cause else cause, cause)
    return tuple(firsts.values())


class Trips(Protocol):
    def obstacle(self, routing: Routing, origin: str, to: str) -> Blockage | None: ...


class Ways:
    def __init__(self, flows: Flows, trips: Trips, shut: Mapping[str, Blockage]) -> None:
        self.shut = shut
        self._flows = flows
        self._trips = trips
        self._known: dict[tuple[Routing, int, str], Blockage | None] = {}

    def from_station(self, routing: Routing, step: int, origin: str) -> Blockage | None:
        """For a job that is to leave `origin` for operation `step`. None if some way is open."""
        key = (routing, step, origin)
        if key not in self._known:
            ways = [self.by(routing, step, origin, to) for to in self._flows.options(routing, step, origin)]
            self._known[key] = together(filter(None, ways)) if ways and all(ways) else None
        return self._known[key]

    def by(self, routing: Routing, step: int, origin: str, to: str) -> Blockage | None:
        return self.shut.get(to) or self._trips.obstacle(routing, origin, to) or self.after(routing, step, to)

    def after(self, routing: Routing, step: int, station: str) -> Blockage | None:
        """Once the job has had operation `step` at the station."""
        return self.from_station(routing, step + 1, station) if step < len(routing.operations) else None
