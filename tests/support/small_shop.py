"""A shop small enough to check on paper, and a way to drive it by hand.

A - B - C - D      lanes of 4 m, two-way; the vehicles drive at 1 m/s
|   |   |   |
IN  M1  M2  OUT    spurs of 3 m; the bays P1 and P2 lie 3 m above A and D
"""

import itertools

from adapters.files.plant_loader import parse_plant
from controller.commands import Action, Ask, Drive, Handling, Process, Work
from controller.model.roadmap import roadmaps
from simulator.world import World


def small_shop(*, vehicle=None, simulation=None, **stations):
    docks = dict(zip("ABCD", ("IN", "M1", "M2", "OUT"), strict=True))
    nodes = {"P1": [0, 3], "P2": [12, 3]}
    for column, (junction, dock) in enumerate(docks.items()):
        nodes |= {junction: [4 * column, 0], dock: [4 * column, -3]}
    paths = [list("ABCD"), ["A", "P1"], ["D", "P2"], *map(list, docks.items())]
    buffers = {"input_buffer": 1, "output_buffer": 1}
    specs = {
        "IN": {"kind": "source", "pick": "IN"},
        "M1": {"kind": "machine", "drop": "M1", "pick": "M1", **buffers},
        "M2": {"kind": "machine", "drop": "M2", "pick": "M2", **buffers},
        "OUT": {"kind": "sink", "drop": "OUT"},
    }
    lanes = [{"path": path, "two_way": True} for path in paths]
    return parse_plant(
        {
            "format": 1,
            "name": "small",
            "layout": {"nodes": nodes, "lanes": lanes, "parking": ["P1", "P2"], "chargers": ["P1"]},
            "stations": {name: spec | stations.get(name, {}) for name, spec in specs.items()},
            "products": {
                "ONE": {"operations": [{"M1": 100}]},
                "TWO": {"operations": [{"M1": 20}, {"M2": 30}]},
                "AGAIN": {"operations": [{"M1": 20}, {"M1": 10}]},
                "MOVE": {"operations": []},
            },
            "vehicle_types": {"cart": {"speed": 1, "length": 0.8, "width": 0.6, **(vehicle or {})}},
            "vehicles": {"V1": {"type": "cart", "start": "P1"}, "V2": {"type": "cart", "start": "P2"}},
            "simulation": simulation or {},
        }
    )


class ByHand:
    """Plays the controller's part, mistakes and all."""

    def __init__(self, plant_file=None, **options):
        self.events, self.trace = [], []
        self.world = World(plant_file or small_shop(), self.events.append, trace=self.trace.append, **options)
        self.roadmap = roadmaps(self.world.plant)["cart"]
        self.ids = map(str, itertools.count(1))
        self.world.start()

    def wait(self, seconds):
        self.world.advance(self.world.now + seconds)

    def state(self, vehicle="V1"):
        return next(e for e in reversed(self.events) if hasattr(e, "last_node") and e.vehicle == vehicle)

    def station(self, name):
        return next(e for e in reversed(self.events) if getattr(e, "station", None) == name)

    def fouls(self):
        return [violation.kind for violation in self.world.summary().violations]

    def drive(self, *base, vehicle="V1", **fields):
        order = {"order": next(self.ids), "update": 0, "first_index": 0, **fields}
        self.world.deliver(Drive(vehicle, base=base, **order))
        return order["order"]

    def ask(self, request, vehicle="V1"):
        ask = Ask(vehicle, next(self.ids), request)
        self.world.deliver(ask)
        return ask.id

    def begin(self, kind, job, station, at=None):
        action = Action(next(self.ids), Handling(kind), job, "ONE", station)
        self.drive(*self.roadmap.path(self.state().last_node, at or station), action=action)
        return action.id

    def handle(self, kind, job, station, at=None):
        """Drive there, pick or drop, and return the action's last status."""
        action = self.begin(kind, job, station, at)
        while self.world.vehicles["V1"].order.active:
            self.world.advance(self.world.next_time)
        return self.state().actions[action]

    def bring(self, product, station):
        job = self.world.intake.submit(product)
        self.handle("pick", job, "IN")
        self.handle("drop", job, station)
        return job

    def process(self, station, *work, requests=()):
        entries = tuple(Work(job, "ONE", *rest) for job, *rest in work)
        self.world.deliver(Process(station, int(next(self.ids)), entries, requests))
