"""Vehicle types that differ in speed, size, lanes, products and protocol, through the real codecs."""

import pytest
import yaml

from adapters.files.plant_loader import load_plant
from tests.support.floor_traffic import reference_shop
from tests.support.vda5050 import WiredRunner

TYPES = {
    "tugger": {"speed": 0.6, "length": 1.8, "width": 1.0, "handling_time": 15, "horizon": 0},
    "runner": {"speed": 2.0, "length": 0.6, "width": 0.5, "acceleration": 1.0, "products": ["J1", "J2"]}
    | {"vda5050": {"topic_prefix": "hall/agv", "first_node_actions": False, "parameters": {"loadId": None}}},
}
FLEET = [{"type": "tugger", "protocol": "2.0"}, {"type": "runner", "protocol": "3.0"}, {"protocol": "2.1"}]


def test_each_type_keeps_to_its_lanes_products_and_speed(tmp_path):
    path = reference_shop(tmp_path, FLEET, TYPES)
    plant = yaml.safe_load(path.read_text())
    [narrow] = [lane for lane in plant["layout"]["lanes"] if "N40_12" in lane["path"]]
    narrow["vehicle_types"] = ["runner", "carrier"]
    path.write_text(yaml.safe_dump(plant, sort_keys=False))
    trace = []
    run = WiredRunner(load_plant(path), jobs=6, seed=1, trace=trace.append)
    summary = run.run()
    assert (summary.jobs_finished, summary.violations, run.alarms) == (6, [], [])

    def of(kind):
        return [record for record in trace if record["event"] == kind]

    products = {record["job"]: record["product"] for record in of("arrive")}
    carried = {
        name: {products[r["job"]] for r in of("pick") if r["vehicle"] == name} for name in plant["vehicles"]
    }
    assert set() < carried["AGV2"] <= {"J1", "J2"}
    assert (carried["AGV1"] | carried["AGV3"]) - {"J1", "J2"}
    assert carried["AGV1"]
    assert set() < {move["vehicle"] for move in of("move") if move["to"] == "N40_12"} <= {"AGV2", "AGV3"}
    aisle = [move for move in of("move") if move["from"][0] == move["to"][0] == "N"]
    quickest = [
        min(m["end"] - m["start"] for m in aisle if m["vehicle"] == name) for name in plant["vehicles"]
    ]
    assert quickest == pytest.approx([4 / 0.6, 2, 4])
