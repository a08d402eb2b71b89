"""Moves parts between a vehicle and a station, and tells the referee of any pick or drop that is wrong."""

from collections.abc import Mapping

from controller.commands import Action, Handling
from controller.model.plant import Vehicle
from simulator.floor import Floor
from simulator.intake import Intake
from simulator.parts import Fate, Workpiece
from simulator.referee import Foul
from simulator.stations import VirtualStation


class Deck:
    """A vehicle's load handler. It holds one part."""

    def __init__(
        self, floor: Floor, spec: Vehicle, stations: Mapping[str, VirtualStation], intake: Intake
    ) -> None:
        self.load: Workpiece | None = None
        self._floor = floor
        self._spec = spec
        self._stations = stations
        self._intake = intake

    def may_begin(self, action: Action, x: float, y: float, reach: float) -> bool:
        """Whether the station is within reach. A missing permit is reported, but the handling goes ahead."""
        station = self._stations.get(action.station)
        node = station.node_for(action.kind) if station else None
        if node is None or self._floor.plant.layout.nodes[node].distance_to(x, y) > reach + 1e-6:
            return self._foul(Foul.WRONG_HANDLING, action, f"while it stands at ({x:.1f}, {y:.1f})")
        if not self._stations[action.station].permits(self._spec.name, action):
            self._foul(Foul.NO_PERMIT, action, "without a permit")
        return True

    def transfer(self, action: Action) -> bool:
        """Move the part, and return whether that worked. Call `release` once the vehicle has reported."""
        station = self._stations[action.station]
        part = self._pick(station, action) if action.kind is Handling.PICK else self._drop(station, action)
        if part is None:
            return False
        floor = self._floor
        floor.referee.progress()
        if floor.trace:
            who = {"vehicle": self._spec.name, "job": part.id, "station": station.name}
            floor.trace({"event": action.kind.value, "t": floor.env.now, **who})
        return True

    def release(self, action: Action) -> None:
        self._stations[action.station].settle()

    def unload_by_hand(self) -> None:
        if self.load is not None:
            self._floor.leave(self.load, Fate.TAKEN)
            self.load = None

    def _pick(self, station: VirtualStation, action: Action) -> Workpiece | None:
        floor = self._floor
        if self.load is not None:
            kind = Foul.DOUBLED_JOB if self.load.id == action.job else Foul.WRONG_HANDLING
            self._foul(kind, action, f"while it carries job {self.load.id}")
            return None
        # An order can arrive before the status that announces its job.
        self._intake.expect(action.job, action.product)
        part = station.give(action.job)
        if part is None:
            self._explain_absence(action)
            return None
        if part.product is not None:
            if part.id != action.job and not floor.taken:
                self._foul(Foul.WRONG_HANDLING, action, f"but gets job {part.id}")
            if not self._spec.type.carries(part.product.name):
                self._foul(Foul.WRONG_HANDLING, action, f"though its type cannot carry {part.product.name}")
            floor.begin(part)
        part.place = self._spec.name
        self.load = part
        return part

    def _explain_absence(self, action: Action) -> None:
        part, fate = self._floor.parts.get(action.job), self._floor.fates.get(action.job)
        if part is None:
            if fate in (Fate.FINISHED, Fate.UNFINISHED, Fate.SCRAPPED):
                self._foul(Foul.DOUBLED_JOB, action, "though that job has left the shop")
        elif part.place != action.station:
            self._foul(Foul.DOUBLED_JOB, action, f"though its part is at {part.place}")
        elif part.started or not self._floor.taken:
            self._foul(Foul.WRONG_HANDLING, action, "before its part is in the output buffer")

    def _drop(self, station: VirtualStation, action: Action) -> Workpiece | None:
        part = self.load
        if part is None:
            if action.job not in self._floor.taken:
                self._foul(Foul.DOUBLED_JOB, action, "while it carries nothing")
            return None
        if part.id != action.job and part.product is not None and not self._floor.taken:
            self._foul(Foul.WRONG_HANDLING, action, f"but carries job {part.id}")
        if not station.receive(part):
            return None
        self.load = None
        return part

    def _foul(self, kind: Foul, action: Action, detail: str) -> bool:
        deed = f"{self._spec.name} is to {action.kind} job {action.job} at {action.station}"
        self._floor.referee.call(kind, f"{deed} {detail}")
        return False
