"""The names in `shopfleet`, their signatures, and the members of what they return."""

import inspect
from collections.abc import Iterator, Mapping
from pathlib import Path

import shopfleet
from tests.release.facts import kind_of
from tests.release.observers.outputs import with_flat_batteries
from tests.release.observers.using import ORDERS, PLANT

_BUILT_BY_CALLERS = ("Arrival", "CallAgain", "Hold", "InputError", "Move", "StandBy")
_CALLED = ("compare", "load_plant", "plan", "simulate")
_METHODS = ("default", "cp", "milp", "hga", "pso-ga", "gaivns", "ga", "lahc")
# These must exist. What is inside them is described by the file formats, or was noted elsewhere.
_NOT_ENTERED = ("batch", "by_policy", "plc", "recommended", "runs", "timeouts", "vda5050", "vehicle_types")


def observe(facts, broker):
    facts.add("shopfleet", *(name for name in shopfleet.__all__ if hasattr(shopfleet, name)))
    for name in (*_BUILT_BY_CALLERS, *_CALLED):
        facts.add_signature(f"{name}(...)", getattr(shopfleet, name))
    facts.add_signature("Policy.decide(...)", shopfleet.Policy.decide)
    facts.add("InputError", *(f"is:{base.__name__}" for base in shopfleet.InputError.__mro__))
    for method in _METHODS:
        try:
            shopfleet.plan("missing.json", method=method)
        except shopfleet.InputError as error:  # an unknown method is refused before the file is looked for
            facts.add("plan methods", *([method] if error.file else []))

    Path("flat.yaml").write_text(with_flat_batteries())
    results = {
        "Arrival": shopfleet.Arrival("PIN", 1.0, "a", 2, 3.0),
        "CallAgain": shopfleet.CallAgain(1.0),
        "Hold": shopfleet.Hold("a", "why"),
        "InputError": shopfleet.InputError("what", file="file", place="place"),
        "Move": shopfleet.Move("a", "SAW", "AGV1"),
        "StandBy": shopfleet.StandBy("AGV1", "SAW"),
        "load_plant()": shopfleet.load_plant(Path(PLANT)),
        "simulate()": shopfleet.simulate(PLANT, jobs=[shopfleet.Arrival("PIN")]),
        "simulate() with a violation": shopfleet.simulate("flat.yaml", hours=1),
        "plan()": shopfleet.plan(PLANT, orders=ORDERS, iterations=20, workers=1),
        "compare()": shopfleet.compare("tiny-shop", policies=["fifo"], vehicles=[1], hours=0.5, workers=1),
    }
    for subject, result in results.items():
        _note_members(facts, subject, result)
    _note_members(
        facts, "compare().rows[].estimate()", results["compare()"].rows[0].estimate("jobs_per_hour")
    )
    for subject, kind in (("simulate()", "Summary"), ("plan()", "Plan")):
        facts.add(subject, f"is:{kind}={isinstance(results[subject], getattr(shopfleet, kind))}")
    for subject, method in (("simulate()", "to_dict"), ("compare()", "to_dict"), ("plan()", "to_json")):
        facts.add(f"{subject}.{method}()", *getattr(results[subject], method)())


def _note_members(facts, subject, value, depth=6):
    if isinstance(value, str | int | float | None) or not depth:
        return
    if isinstance(value, Mapping | list | tuple | set | frozenset | Iterator):
        for item in value.values() if isinstance(value, Mapping) else value:
            _note_members(facts, f"{subject}[]", item, depth)
        return
    for name in dir(value):
        if name.startswith("_") or hasattr(Exception, name):
            continue
        member = getattr(value, name)
        facts.add(subject, name)
        if inspect.ismethod(member):
            facts.add_signature(f"{subject}.{name}(...)", member)
        elif isinstance(member, str | int | float):
            facts.add(subject, f"{name}:{kind_of(member)}")
        elif name not in _NOT_ENTERED:
            _note_members(facts, f"{subject}.{name}", member, depth - 1)
