"""The `simulation` section, which only the virtual plant sees."""

import copy
from collections.abc import Collection
from dataclasses import fields
from typing import Any

from adapters.files.entry import Entry, suggestion
from adapters.files.habits import Habits
from adapters.files.plant_file import Breakdowns, Failures, MixChange, Simulation, Stops
from adapters.files.quantities import DISTANCE, DURATION, FRACTION, NUMBER, PERCENT, Quantity

_RATE = Quantity("a number of jobs an hour", "such as 15", {"/h": 1}, largest=1e6)
_WEIGHT = Quantity("a weight", "such as 3 or 25%", {"%": 1})
_FACTOR = Quantity("a factor", "such as 1.2 or 120%", {"%": 0.01}, largest=100)
_AMOUNTS = {
    "arrivals_per_hour": _RATE,
    "speed_error": FRACTION,
    "drain_error": FRACTION,
    "start_charge": PERCENT,
    "sink_time": DURATION,
    "time_variation": FRACTION,
}
_HABIT_AMOUNTS = {
    **dict.fromkeys(("reports_early", "docking", "start_tolerance", "pose_noise"), DISTANCE),
    **dict.fromkeys(("state_gap", "switching_time", "min_order_interval"), DURATION),
    **dict.fromkeys(("max_nodes", "max_id_length", "max_actions"), NUMBER),
    "charging_fails": FRACTION,
    "ceiling": PERCENT,
}


def read_simulation(
    section: Entry, products: Collection[str], vehicles: Collection[str], machines: Collection[str]
) -> Simulation:
    section.allow(*(field.name for field in fields(Simulation)))
    values: dict[str, Any] = {
        key: section[key].amount(kind) for key, kind in _AMOUNTS.items() if section[key].given
    }
    if values.get("speed_error") == 1:
        raise section["speed_error"].error(
            "an error of 1 could stop a vehicle for good; use less, such as 0.1"
        )
    if section["stops"].given:
        stops = section["stops"].allow("probability", "mean_time")
        values["stops"] = Stops(
            stops.require("probability", "0.05").amount(FRACTION),
            stops.require("mean_time", "20s").positive(DURATION),
        )
    for key in ("machine_breakdowns", "vehicle_breakdowns"):
        if section[key].given:
            entry = section[key].allow("mean_uptime", "mean_repair")
            values[key] = Breakdowns(
                entry.require("mean_uptime", "8h").positive(DURATION),
                entry.require("mean_repair", "20min").positive(DURATION),
            )
    changes = [_mix_change(entry, products) for entry in section["mix_changes"].items("[{at: 8h, mix: {}}]")]
    return Simulation(
        mix=_mix(section["mix"], products),
        mix_changes=tuple(sorted(changes, key=lambda change: change.at)),
        habits=_habits(section["habits"], vehicles),
        time_factors={
            name: each.positive(_FACTOR) for name, each in section["time_factors"].allow(*machines).named()
        },
        failures={name: _failures(each) for name, each in section["failures"].allow(*machines).named()},
        **values,
    )


def _failures(entry: Entry) -> Failures:
    entry.allow("scrap", "rework")
    failures = Failures(**{key: share.amount(FRACTION) for key, share in entry.named()})
    if failures.rework == 1 or failures.scrap + failures.rework > 1:
        raise entry.error(
            "the shares add up to over 100%, or every part would come back for ever; lower them"
        )
    return failures


def _habits(section: Entry, vehicles: Collection[str]) -> dict[str, Habits | None]:
    """`random` for the whole fleet, or for each vehicle either that or its habits."""
    if _is_random(section, "{VEHICLE: {docking: 0.5}}"):
        return dict.fromkeys(vehicles)
    for name, entry in section.named():
        if name not in vehicles:
            misplaced = f"put it under a vehicle's name, as `{next(iter(vehicles))}: {{{name}: ...}}`"
            fix = misplaced if name in Habits.model_fields else suggestion(name, vehicles)
            raise entry.error(f"unknown vehicle {name!r}; {fix}")
    return {
        name: None if _is_random(entry, "{docking: 0.5}") else _habits_of_one(entry)
        for name, entry in section.named()
    }


def _is_random(entry: Entry, example: str) -> bool:
    if not entry.given or isinstance(entry.value, dict):
        return False
    if str(entry.value).casefold() != "random":
        raise entry.error(f"{entry.shown} names no habits; write `random`, or such as `{example}`")
    return True


def _habits_of_one(entry: Entry) -> Habits:
    """Amounts may have units, as everywhere in the file. An empty value is the default."""
    values = copy.copy(entry.allow(*Habits.model_fields).value) if entry.given else {}
    for key, habit in entry.named():
        if not habit.given:
            del values[key]
        elif key in _HABIT_AMOUNTS:
            values[key] = habit.amount(_HABIT_AMOUNTS[key])
    return Entry(values, entry.file, entry.parent, entry.key, entry.line).validated(Habits)


def _mix_change(entry: Entry, products: Collection[str]) -> MixChange:
    entry.allow("at", "mix")
    return MixChange(
        entry.require("at", "8h").amount(DURATION), _mix(entry.require("mix", "{J1: 1}"), products)
    )


def _mix(section: Entry, products: Collection[str]) -> dict[str, float]:
    mix = {}
    for name, entry in section.named():
        if name not in products:
            raise entry.error(f"unknown product {name!r}; {suggestion(name, products)}")
        mix[name] = entry.amount(_WEIGHT)
    if mix and not any(mix.values()):
        raise section.error("every weight is 0; give at least one product a weight above 0")
    return mix
