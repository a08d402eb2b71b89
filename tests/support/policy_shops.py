"""A row of stations on two-way spurs, small enough to work out on paper, and traced runs of it."""

from adapters.files.plant_loader import parse_plant
from simulator.runner import Runner

SPUR, PITCH = 3, 10  # so neighbouring stations are 16 m apart


def row_shop(products, *, vehicles=2, buffers=2, stations=None, types=None, handling=0, **sections):
    """Stations stand in the order IN, the machines by name, OUT, then any others that `stations` adds."""
    machines = sorted({m for product in products.values() for step in product["operations"] for m in step})
    sizes = {"input_buffer": buffers, "output_buffer": buffers}
    specs = {
        "IN": {"kind": "source"},
        **{m: {"kind": "machine", **sizes} for m in machines},
        "OUT": {"kind": "sink"},
    }
    for name, extra in (stations or {}).items():
        specs[name] = specs.get(name, {}) | extra
    fleet = ["cart"] * vehicles if isinstance(vehicles, int) else vehicles
    columns = range(max(len(specs), len(fleet)))
    nodes = {f"J{n}": [PITCH * n, 0] for n in columns}
    paths = [list(nodes)]
    for n, (name, spec) in enumerate(specs.items()):
        nodes[f"at {name}"] = [PITCH * n, -SPUR]
        paths.append([f"J{n}", f"at {name}"])
        spec |= dict.fromkeys(
            {"source": ["pick"], "sink": ["drop"]}.get(spec["kind"], ["drop", "pick"]), f"at {name}"
        )
    for n in range(len(fleet)):
        nodes[f"P{n}"] = [PITCH * n, SPUR]
        paths.append([f"J{n}", f"P{n}"])
    cart = {"speed": 1, "length": 0.8, "width": 0.6, "handling_time": handling}
    return parse_plant(
        {
            "format": 1,
            "name": "row",
            "layout": {
                "nodes": nodes,
                "lanes": [{"path": path, "two_way": True} for path in paths],
                "parking": [f"P{n}" for n in range(len(fleet))],
            },
            "stations": specs,
            "products": products,
            "vehicle_types": {name: cart | extra for name, extra in (types or {"cart": {}}).items()},
            "vehicles": {f"V{n + 1}": {"type": kind, "start": f"P{n}"} for n, kind in enumerate(fleet)},
            **sections,
        }
    )


def route(*operations, **ends):
    return {"operations": list(operations), **ends}


class Traced(Runner):
    def __init__(self, plant_file, traffic=False, **options):
        self.trace = []
        super().__init__(plant_file, traffic=traffic, trace=self.trace.append, **options)

    def run(self, *arguments, **options):
        summary = super().run(*arguments, **options)
        assert summary.violations == []
        assert [alarm.text for alarm in self.alarms if alarm.code == "policy_failed"] == []
        return summary

    def events_of(self, kind, *stations):
        return [e for e in self.trace if e["event"] == kind and (not stations or e["station"] in stations)]

    def order_of(self, kind, *stations):
        return [event["job"] for event in self.events_of(kind, *stations)]

    def left_at(self, job):
        return next(event["t"] for event in self.events_of("drop", "OUT") if event["job"] == job)

    def displacement(self, *sources):
        """The most places by which a job was picked before or after its turn."""
        turn = {job: place for place, job in enumerate(self.order_of("arrive", *sources))}
        return max(abs(place - turn[job]) for place, job in enumerate(self.order_of("pick", *sources)))
