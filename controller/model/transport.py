"""Jobs that bring their own routing.

Such a job has a product that the plant file does not list. Its name, such as `DOCK > YARD`, says where it
starts and ends, so orders, lists and reports treat it as they do any other product.
"""

import difflib
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

from controller.errors import InputError
from controller.model.plant import Plant, Product
from controller.model.routing import PLAIN, Details

ARROW = " > "
MAX_OPERATIONS = 200

# An operation as plain JSON values, in the plant file's long form: {"machines": {"M1": 90.0}},
# with any of "family", "scrap" and "rework". The last counts operations from 1.
Step = Mapping[str, Any]


def transport_name(origin: str, to: str) -> str:
    return f"{origin}{ARROW}{to}"


def transport_ends(name: str) -> tuple[str, str] | None:
    """For showing a name as `from` and `to` where no plant is at hand."""
    origin, arrow, to = name.partition(ARROW)
    return (origin, to) if arrow else None


def find_product(plant: Plant, name: str, steps: Sequence[Step] = ()) -> Product:
    """The product that the plant lists, or else the one that a job brings. Raises `InputError`."""
    if name in plant.products:
        if steps:
            raise InputError(f"{name} has its operations in the plant file; give from and to in its place")
        return plant.products[name]
    pieces = name.split(ARROW)
    splits = [(ARROW.join(pieces[:cut]), ARROW.join(pieces[cut:])) for cut in range(1, len(pieces))]
    if not splits:
        made = ", ".join(list(plant.products)[:20])
        advice = f"the plant makes {made}" if made else "the plant lists none, so give from and to"
        raise InputError(f"there is no product {name}; {advice}")
    origin, to = next((split for split in splits if split[0] in plant.stations), splits[0])
    product = Product(name, tuple(dict(step["machines"]) for step in steps), origin, to, details_in(steps))
    _check(plant, product)
    return product


def own_steps(plant: Plant, product: Product) -> tuple[Step, ...]:
    """What `find_product` needs besides the name. That is nothing if the plant lists the product."""
    if product.name in plant.products:
        return ()
    steps = []
    for index, machines in enumerate(product.operations):
        details = product.details_of(index)
        rework = None if details.rework is None else details.rework + 1
        given = {
            "machines": dict(machines),
            "family": details.family,
            "rework": rework,
            "scrap": details.scrap,
        }
        steps.append({key: value for key, value in given.items() if value})
    return tuple(steps)


def details_in(steps: Sequence[Step]) -> tuple[Details, ...]:
    details = tuple(
        Details(step.get("family", ""), step["rework"] - 1 if "rework" in step else None, step.get("scrap"))
        for step in steps
    )
    return () if all(each == PLAIN for each in details) else details


def _check(plant: Plant, product: Product) -> None:
    stations = plant.stations.values()
    starts = [station.name for station in stations if station.starts_jobs]
    ends = [*plant.groups, *(station.name for station in stations if station.ends_jobs)]
    _require(plant, "from", product.source, starts, "source or store")
    _require(plant, "to", product.sink, ends, "sink, store or group")
    if len(product.operations) > MAX_OPERATIONS:
        raise InputError(f"{len(product.operations)} operations are over the limit of {MAX_OPERATIONS}")
    machines = [machine.name for machine in plant.machines]
    for number, operation in enumerate(product.operations, 1):
        for name in operation:
            _require(plant, f"operation {number}", name, machines, "machine")
        details = product.details_of(number - 1)
        if details.scrap is not None:
            _require(plant, f"operation {number}, scrap", details.scrap, ends, "sink, store or group")
        if details.rework is not None and not 0 <= details.rework < number:
            raise InputError(f"operation {number}: rework goes back to an operation from 1 to {number}")
    if not product.operations and plant.ends(product.sink) == (product.source,):
        raise InputError(f"from and to are both {product.source}; give two places, or operations")


def _require(plant: Plant, field: str, name: str, allowed: Collection[str], what: str) -> None:
    if name in allowed:
        return
    if name in plant.stations or name in plant.groups:
        kind = plant.stations[name].kind.value if name in plant.stations else "group"
        advice = "; give it `kind: store` in the plant file" if kind == "machine" else ""
        raise InputError(f"{field}: {name} is a {kind}, not a {what}{advice}")
    raise InputError(f"{field}: there is no {what} {name[:80]!r}; {_choices(name, allowed)}")


def _choices(name: str, allowed: Iterable[str]) -> str:
    names = {each.casefold(): each for each in allowed}
    if close := difflib.get_close_matches(name.casefold()[:200], names, n=1):
        return f"did you mean {names[close[0]]}?"
    return f"choose from {', '.join(list(names.values())[:20])}" if names else "the plant has none"
