"""The small shop with stores, ovens and benches in it.

A - B - C - D - E - F      with IN, M1, M2, OUT, S1 and S2 on spurs below, and the bays above A and D
"""

from adapters.files.plant_loader import parse_plant
from tests.support.scenes import Scene

STATIONS = {
    "IN": {"kind": "source"},
    "M1": {"kind": "machine"},
    "M2": {"kind": "machine"},
    "OUT": {"kind": "sink"},
    "S1": {"kind": "store", "group": "YARD"},
    "S2": {"kind": "store", "group": "YARD"},
}


def workshop_data(products=None, simulation=None, vehicles=2, **stations):
    nodes, specs = {"P1": [0, 3], "P2": [12, 3]}, {}
    paths = [list("ABCDEF"), ["A", "P1"], ["D", "P2"]]
    for column, (junction, name) in enumerate(zip("ABCDEF", STATIONS, strict=True)):
        nodes |= {junction: [4 * column, 0], name: [4 * column, -3]}
        paths.append([junction, name])
        spec = STATIONS[name] | stations.get(name, {})
        docks = {"source": ["pick"], "sink": ["drop"]}.get(spec["kind"], ["drop", "pick"])
        specs[name] = {key: value for key, value in spec.items() if value is not None} | dict.fromkeys(
            docks, name
        )
    lanes = [{"path": path, "two_way": True} for path in paths]
    return {
        "name": "workshop",
        "layout": {"nodes": nodes, "lanes": lanes, "parking": ["P1", "P2"]},
        "stations": specs,
        "products": {
            name: spec if isinstance(spec, dict) else {"operations": spec}
            for name, spec in (products or {}).items()
        },
        "vehicle_types": {"cart": {"speed": 1, "length": 0.8, "width": 0.6}},
        "vehicles": {f"V{n}": {"type": "cart", "start": f"P{n}"} for n in range(1, vehicles + 1)},
        "simulation": simulation or {},
    }


def workshop(*arguments, **options):
    return parse_plant(workshop_data(*arguments, **options))


def workshop_scene(*jobs, policy="nearest", link=False, seed=0, **options):
    return Scene(*jobs, plant=workshop(**options), policy=policy, link=link, seed=seed)


def route(scene, job):
    return [line["station"] for line in scene.events("drop", job=job)]
