"""Each field of a vehicle, a job and a station is changed by one module.

The source is read, not run. Where the class of an object is not plain, a change is put down to every field
of that name. So this can find too many writers, but cannot miss one that is spelt out.
"""

import ast
from collections import defaultdict
from dataclasses import is_dataclass

import pytest

from controller.state.vehicle_parts import InstantAction
from tests.support.needs import ROOT
from tests.support.scenes import Scene

MUTATORS = {
    *("append", "extend", "insert", "remove", "pop", "clear", "sort", "reverse"),
    *("add", "discard", "update", "setdefault", "popitem"),
}
# Traffic, planning and the policies keep state of their own, and their types keep them from ours.
WITH_ACCESS = [
    path
    for folder in ("controller", "adapters", "simulator", "shopfleet")
    for path in sorted((ROOT / folder).rglob("*.py"))
    if path.parent.name == "state" or "controller.state" in path.read_text() or ".shop" in path.read_text()
]


def changed_fields(node, aliases, whole=True):
    """The attributes that a write to this expression changes, each with the expression for its object."""
    match node:
        case ast.Attribute(value=owner, attr=field):
            yield field, owner
        case ast.Subscript(value=inner):
            yield from changed_fields(inner, aliases, whole=False)
        case ast.Starred(value=inner):
            yield from changed_fields(inner, aliases, whole)
        case ast.Tuple(elts=parts) | ast.List(elts=parts):
            for part in parts:
                yield from changed_fields(part, aliases, whole)
        case ast.IfExp(body=one, orelse=other):
            for part in (one, other):
                yield from changed_fields(part, aliases, whole)
        case ast.Name(id=name) if not whole and name in aliases:
            yield from changed_fields(aliases[name], {}, whole=False)


def aliases_in(function):
    aliases = {}
    for node in ast.walk(function):
        if isinstance(node, ast.Assign):
            target, value = node.targets[0], node.value
            both = isinstance(target, ast.Tuple) and isinstance(value, ast.Tuple)
            for name, meaning in zip(target.elts, value.elts, strict=False) if both else [(target, value)]:
                if isinstance(name, ast.Name):
                    aliases[name.id] = meaning
    return aliases


def class_of(node, annotated, aliases, parts):
    match node:
        case ast.Name(id=name) if name in aliases:
            return class_of(aliases[name], annotated, {}, parts)
        case ast.Name(id=name):
            return annotated.get(name)
        case ast.Attribute(attr=name):
            return parts.get(name)
    return None


def changes_in(function, aliases, containers):
    for node in ast.walk(function):
        if isinstance(node, ast.Attribute | ast.Subscript) and not isinstance(node.ctx, ast.Load):
            yield from changed_fields(node, aliases)
        elif isinstance(node, ast.Attribute) and node.attr in MUTATORS:
            yield from (each for each in changed_fields(node.value, aliases, False) if each[0] in containers)
        elif isinstance(node, ast.Name) and node.id in ("setattr", "delattr"):
            yield "*", None


def writes(source, containers, parts):
    """Each changed field, with its class where that is plain."""
    for top in ast.parse(source).body:
        for function in top.body if isinstance(top, ast.ClassDef) else [top]:
            if not isinstance(function, ast.FunctionDef | ast.AsyncFunctionDef):
                continue
            aliases = aliases_in(function)
            annotated = {each.arg: getattr(each.annotation, "id", None) for each in function.args.args}
            annotated = {name: kind for name, kind in annotated.items() if kind != "Any"} | {"self": top.name}
            for field, owner in changes_in(function, aliases, containers):
                if not (function.name == "__init__" and getattr(owner, "id", None) == "self"):
                    yield class_of(owner, annotated, aliases, parts), field


def fields_of(thing):
    """Through all the parts that it owns."""
    for name in getattr(thing, "__slots__", None) or vars(thing):
        value = getattr(thing, name)
        yield type(thing).__name__, name, value
        ours = type(value).__module__.startswith("controller.state")
        if ours and is_dataclass(value) and not type(value).__dataclass_params__.frozen:
            yield from fields_of(value)


@pytest.fixture(scope="module")
def fields():
    scene = Scene("ONE")
    scene.until_stage("a", "carried")
    things = (scene.shop.vehicles["V1"], InstantAction(None, 0.0), scene.job("a"), scene.shop.stations["M1"])
    return {(owner, name): value for thing in things for owner, name, value in fields_of(thing)}


def writers(fields, sources):
    containers = {name for (_, name), value in fields.items() if isinstance(value, list | dict | set)}
    classes = {owner for owner, _ in fields}
    parts = {name: kind for (_, name), value in fields.items() if (kind := type(value).__name__) in classes}
    found = defaultdict(set)
    for module, source in sources.items():
        for written in writes(source, containers, parts):
            for owner, name in fields:
                if written in ((owner, name), (None, name), (None, "*")):
                    found[f"{owner}.{name}"].add(module)
    return found


def product_sources():
    # This one sets up the stored fields, on classes.
    return {str(path.relative_to(ROOT)): path.read_text() for path in WITH_ACCESS if path.name != "stored.py"}


def test_each_field_has_one_writing_module(fields):
    found = writers(fields, product_sources())
    assert not {field: modules for field, modules in found.items() if len(modules) > 1}
    assert found["Job.stage"] == found["StationState.output"] == {"controller/jobs/ledger.py"}
    assert found["Link.state"] == found["Order.passed"] == {"controller/state/link.py"}
    assert found["Power.drain"] == {"controller/vehicles/power.py"}
    assert found["VehicleState.trouble"] == {"controller/vehicles/trouble.py"}
    assert found["VehicleState.duty"] == {"controller/state/vehicle.py"}


@pytest.mark.parametrize(
    ("statement", "field"),
    [
        ("job.stage, x = 1, 2", "Job.stage"),
        ("vehicle.link.resets += 1", "Link.resets"),
        ("del station.requests[name]", "StationState.requests"),
        ("(station.input if x else station.output).pop()", "StationState.output"),
        ("x, queue = 1, station.input; queue.clear()", "StationState.input"),
        ("setattr(job, name, 1)", "Job.held"),
    ],
)
def test_a_second_writer_is_found(fields, statement, field):
    assert writers(fields, {"other": f"def f():\n    {statement}"})[field] == {"other"}
