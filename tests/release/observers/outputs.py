"""What the commands that need no daemon print and write, and how they end. It also runs the stored plan."""

import json
from pathlib import Path

from tests.release.observers.using import ORDERS, PLAN, PLANT, free_address, shopfleet

_QUICKLY = ("--iterations", 20, "--workers", 1, "--json")
_READ_A_FILE = ("backup", "bridge", "check", "compare", "demo", "import", "plan", "replay", "run", "simulate")


def observe(facts, broker):
    _simulate(facts)
    _plan(facts)
    for example in ("reference-shop", "reference-shop-slow", "single-aisle", "tiny-shop"):
        shopfleet(facts, f"check {example}", "check", example)
    shopfleet(facts, "check", "check", PLANT, "--json")
    runs = ("--vehicles", 1, "--seeds", 2, "--hours", 0.5, "--workers", 1)
    compared = shopfleet(facts, "compare", "compare", "tiny-shop", *runs, "--json", "--csv", "compare.csv")
    facts.add("policies", *(row["policy"] for row in compared["rows"]))
    _note_columns(facts, "compare.csv")
    Path("floor.map").write_text("type octile\nheight 3\nwidth 4\nmap\n....\n....\n....\n")
    shopfleet(facts, "import", "import", "floor.map", "-o", "imported.yaml")
    shopfleet(facts, "check of an import", "check", "imported.yaml")
    _fail(facts)


def _simulate(facts):
    shopfleet(facts, "simulate", "simulate", PLANT, "--orders", ORDERS, "--json", "--trace", "trace.jsonl")
    for line in Path("trace.jsonl").read_text().splitlines():
        record = json.loads(line)
        facts.add_shape(f"trace {record['event']}", record)
    summary = shopfleet(facts, "simulate --plan", "simulate", PLANT, "--plan", PLAN, "--json")
    facts.add("simulate --plan", f"jobs_finished={summary['jobs_finished']}")


def _plan(facts):
    shopfleet(facts, "plan of a plant", "plan", PLANT, "--orders", ORDERS, *_QUICKLY, "--csv", "plan.csv")
    _note_columns(facts, "plan.csv")
    shopfleet(facts, "plan of a grid", "plan", "grid-shop", *_QUICKLY)
    shopfleet(facts, "plan --fleet", "plan", "assembly-line", "--fleet", "1-2", "--seeds", 1, *_QUICKLY)
    charging = ("--method", "pso-ga", "--battery", 60, 10, "--iterations", 1, "--workers", 1, "--json")
    shopfleet(facts, "plan --battery", "plan", "loop-shop", *charging)


def _fail(facts):
    Path("flat.yaml").write_text(with_flat_batteries())
    shopfleet(facts, "simulate with a violation", "simulate", "flat.yaml", "--hours", 1, "--json")
    shopfleet(facts, "status with no daemon", "status", "--url", free_address())
    shopfleet(facts, "an unknown flag", "check", "--no-such-flag")
    shopfleet(facts, "--version", "--version")
    for command in (*_READ_A_FILE, "virtual-plant"):
        target = ["copy.db"] if command == "backup" else []
        shopfleet(facts, f"{command} of a missing file", command, "missing.yaml", *target)


def with_flat_batteries():
    """A plant that no controller can run without a violation: its vehicles run flat, or never move."""
    return (
        Path(PLANT).read_text().replace("  chargers: [BAY1]", "  chargers: [SPARE]")
        + "  start_charge: 0.01\n"
    )


def _note_columns(facts, file):
    header = Path(file).read_text(encoding="utf-8-sig").splitlines()[0]
    facts.add(file, *(f"{name}@{place}" for place, name in enumerate(header.split(","))))
