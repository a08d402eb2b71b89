"""What the gates' permits allow: which track may be released, and which of that may be sent."""

from controller.commands import GateRequest
from controller.model.gate_map import Cabin, GateMap
from controller.traffic.route import Route


class Gating:
    def __init__(self, gates: GateMap) -> None:
        self.map = gates
        self.permits: dict[str, GateRequest] = {}  # by gate: the request that it grants now

    def note_permit(self, gate: str, request: GateRequest | None) -> None:
        self.permits.pop(gate, None)
        if request is not None:
            self.permits[gate] = request

    def refusing(self, route: Route, index: int) -> str | None:
        """The first gate that does not permit this step, or one of those that follow it without a stop.

        What lies beyond a ride needs its permits only when the ride is over.
        """
        steps, gates = route.steps, self.map
        for at in range(index, len(steps)):
            lane = (steps[at - 1].name, steps[at].name)
            if gates.is_ride(*lane):
                break
            for gate in gates.on_lane.get(lane, ()):
                if not self._permits(gate, route.vehicle, lane):
                    return gate
            if lane[1] not in gates.no_stopping:
                break
        return None

    def cleared(self, route: Route, sent: int, most: int) -> int:
        """The index of the last released step that the vehicle may be given now, having been given `sent`."""
        if not self.map.lanes:
            return route.released
        last = min(route.drivable, most)
        while sent < last and self.refusing(route, sent + 1) is None:
            sent += 1
        return sent

    def _permits(self, gate: str, vehicle: str, lane: tuple[str, str]) -> bool:
        permit = self.permits.get(gate)
        if permit is None or permit.floor is None:
            return permit is not None
        return permit.vehicle == vehicle and Cabin(gate, permit.floor) in map(self.map.cabins.get, lane)
