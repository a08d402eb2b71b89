"""Two shops with gates, small enough to check on paper. The vehicles drive at 1 m/s."""

from adapters.files.plant_loader import parse_plant


def _shop(nodes, paths, vehicles, vehicle, sections):
    return {
        "name": "gated",
        "layout": {
            "nodes": nodes,
            "lanes": [{"path": path.split(), "two_way": True} for path in paths],
            "parking": ["P1", "P2"],
        },
        "stations": {"IN": {"kind": "source", "pick": "IN"}, "OUT": {"kind": "sink", "drop": "OUT"}},
        "products": {"MOVE": {"operations": []}},
        "vehicle_types": {"cart": {"speed": 1, "length": 0.8, "width": 0.6, **(vehicle or {})}},
        "vehicles": {f"V{n}": {"start": f"P{n}"} for n in range(1, vehicles + 1)},
        **sections,
    }


def door_data(*, vehicles=1, door_lane=4.0, detour=False, vehicle=None, **sections):
    """
    P1   P2        X              only with `detour`
    |    |       /   \\
    IN - A ---- B -|- C - D - OUT
    """
    after = 24 + door_lane
    nodes = {"IN": [0, 0], "A": [4, 0], "B": [24, 0], "C": [after, 0], "D": [after + 4, 0]}
    nodes |= {"OUT": [after + 8, 0], "P1": [0, 3], "P2": [4, 3], "X": [26, 20]}
    paths = ["IN A B C D OUT", "IN P1", "A P2", *(["B X C"] if detour else [])]
    doors = {"GATE": {"lanes": [["B", "C"]], "opening_time": 8}}
    return _shop(nodes, paths, vehicles, vehicle, {"doors": doors, **sections})


def lift_data(*, vehicles=1, second_lift=False, vehicle=None, **sections):
    """
    F3       OUT - C - L3         a ride from L1 to L3 takes 5 + 2 * 15 + 5 s
    F2        P2 - B - L2
    F1   P1 - IN - A - L1         with `second_lift`, K1 and K3 lie 20 m from A and C
    """
    nodes = {}
    for floor, row in (("F1", "L1 A IN P1"), ("F2", "L2 B P2"), ("F3", "L3 C OUT")):
        nodes |= {name: {"x": -4 * n, "y": 0, "map": floor} for n, name in enumerate(row.split())}
    paths = ["L1 A IN P1", "L2 B P2", "L3 C OUT"]
    lifts = {"LIFT": {"nodes": ["L1", "L2", "L3"], "floor_time": 15, "door_time": 5}}
    if second_lift:
        nodes |= {f"K{n}": {"x": -4, "y": 20, "map": f"F{n}"} for n in (1, 3)}
        paths += ["A K1", "C K3"]
        lifts["SPARE"] = {"nodes": ["K1", "K3"], "floor_time": 30, "door_time": 5}
    return _shop(nodes, paths, vehicles, vehicle, {"lifts": lifts, **sections})


def close_landings(data):
    """A node 0.6 m before each cabin, where a vehicle is still in the lift's door."""
    layout = data["layout"]
    for lane in layout["lanes"][:3]:
        cabin = lane["path"][0]
        layout["nodes"][f"N{cabin}"] = {**layout["nodes"][cabin], "x": -0.6}
        lane["path"].insert(1, f"N{cabin}")
    return parse_plant(data)


def door_shop(**options):
    return parse_plant(door_data(**options))


def lift_shop(**options):
    return parse_plant(lift_data(**options))
