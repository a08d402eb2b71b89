"""A real vehicle among the virtual ones, known only by the orders it gets and the states it sends."""

from controller.commands import Action, Drive
from controller.events import ActionStatus, VehicleReported
from controller.model.layout import Node
from controller.model.plant import Vehicle
from simulator.clock import Meter
from simulator.collisions import Body
from simulator.floor import Floor
from simulator.handling import Deck
from simulator.referee import Foul
from simulator.stretches import is_steered


class ExternalVehicle:
    def __init__(self, floor: Floor, spec: Vehicle, deck: Deck) -> None:
        self.spec = spec
        self.name = spec.name
        self.deck = deck
        self.busy = Meter()
        outline = spec.type.outline(loaded=True) if is_steered(floor.plant.layout, spec.type) else None
        self.body = Body(floor.space, spec.name, spec.type.radius, outline) if floor.space else None
        self._floor = floor
        self._action: Action | None = None
        self._ended = ""
        self._flat = False

    def drive(self, drive: Drive) -> None:
        """Take note of an order that was overheard on its way to the vehicle."""
        if drive.action and drive.action.id != self._ended:
            self._action = drive.action

    def observe(self, report: VehicleReported) -> None:
        """Take note of an overheard state. Until the next one, the vehicle is taken to stand there."""
        floor, action, here = self._floor, self._action, report.position
        if here and self.body:
            start = floor.plant.layout.nodes[self.spec.start]
            self.body.put(floor.env.now, Node(here.x, here.y, here.map_id or start.map_id, here.theta))
            self.body.reshape(floor.env.now, self.spec.type.outline(loaded=self.deck.load is not None))
        if self.spec.type.battery and report.charge <= 0 and not self._flat:
            floor.referee.call(Foul.FLAT_BATTERY, f"{self.name} reports a flat battery")
        self._flat = report.charge <= 0
        status = report.actions.get(action.id) if action else None
        if action and status in (ActionStatus.FINISHED, ActionStatus.FAILED):
            self._action, self._ended = None, action.id
            if status is ActionStatus.FINISHED and action.station in floor.plant.stations:
                self.deck.transfer(action)
                self.deck.release(action)
        busy = report.driving or status is ActionStatus.RUNNING or self.deck.load is not None
        self.busy.set(1 if busy else 0, floor.env.now)
