import pytest

from adapters.files.plant_loader import load_plant, parse_plant, parse_plant_text
from benchmarks.plants import SHAPES, generated_shop, large_plant, random_plant, single_aisle, to_yaml
from controller.traffic.promise import assess
from tests.support.needs import ROOT


def keeps_the_promise(data):
    loaded = parse_plant(data)
    return assess(loaded.plant, loaded.control).problems == []


@pytest.mark.parametrize("shape", SHAPES)
def test_random_plants_meet_the_conditions_of_the_promise(shape):
    assert not [s for s in range(15) if not keeps_the_promise(random_plant(s, shape=shape, batteries=True))]


def test_generated_shops_do_too():
    assert not [seed for seed in range(8) if not keeps_the_promise(generated_shop(seed))]


@pytest.mark.parametrize("make", [random_plant, generated_shop, lambda seed: large_plant(8, 10, seed=seed)])
def test_a_seed_fixes_the_plant_and_it_survives_being_written(make):
    assert make(3) == make(3) != make(4)
    assert parse_plant_text(to_yaml(make(3))) == parse_plant(make(3))


def test_the_large_plant_is_as_large_as_asked():
    plant = parse_plant(large_plant(100, 200)).plant
    assert (len(plant.machines), len(plant.vehicles)) == (100, 200)
    assert len(plant.layout.nodes) >= 10_000
    used = {name for p in plant.products.values() for step in (*p.operations, [p.source]) for name in step}
    assert len(used) == 100 + 25


def test_the_bundled_single_aisle_is_the_generated_one():
    assert load_plant(ROOT / "config/plants/single-aisle.yaml") == parse_plant(single_aisle())
