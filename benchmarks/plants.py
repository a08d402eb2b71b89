"""Generated plants for tests and benchmarks. Each is a dict for `parse_plant`.

python -m benchmarks.plants large --machines 100 --vehicles 200 -o large.yaml
"""

import argparse
import sys
from pathlib import Path

import yaml

from benchmarks.generators.awkward import QUIRKS, SHAPES, random_plant, single_aisle
from benchmarks.generators.floor import PlantData
from benchmarks.generators.shops import generated_shop, large_plant

__all__ = ["QUIRKS", "SHAPES", "generated_shop", "large_plant", "random_plant", "single_aisle", "to_yaml"]


def to_yaml(plant: PlantData) -> str:
    dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
    return yaml.dump(plant, Dumper=dumper, sort_keys=False, default_flow_style=None, allow_unicode=True)


def main() -> None:
    parser = argparse.ArgumentParser(description="Write a generated plant file.")
    parser.add_argument("kind", choices=("large", "shop", "random", "single-aisle"))
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--machines", type=int, default=100, help="for large")
    parser.add_argument("--vehicles", type=int, help="for large (default 200) and random")
    parser.add_argument("--nodes", type=int, help="for large: at least this many")
    parser.add_argument("--batteries", action="store_true", help="for large and random")
    parser.add_argument("--stops", action="store_true", help="for random")
    parser.add_argument("-o", "--output", type=Path, help="default: standard output")
    given = parser.parse_args()
    makers = {
        "large": lambda: large_plant(
            given.machines,
            given.vehicles or 200,
            nodes=given.nodes,
            seed=given.seed,
            batteries=given.batteries,
        ),
        "shop": lambda: generated_shop(given.seed),
        "random": lambda: random_plant(
            given.seed, vehicles=given.vehicles, stops=given.stops, batteries=given.batteries
        ),
        "single-aisle": single_aisle,
    }
    text = to_yaml(makers[given.kind]())
    if given.output:
        given.output.write_text(text, encoding="utf-8")
    else:
        sys.stdout.write(text)


if __name__ == "__main__":
    main()
