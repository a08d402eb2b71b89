"""Reads a plan back: what `shopfleet plan PLANT --orders LIST --json` wrote."""

import math
from datetime import datetime
from pathlib import Path
from typing import Any

from adapters.files.batch_json import parse_json
from adapters.text import read_text
from controller.errors import InputError
from controller.jobs import ids
from controller.model.plant import Plant
from controller.model.transport import ARROW, find_product
from controller.planning.from_plant import PlannedJob, Visit, visits_in

_FIX = "write it afresh with: shopfleet plan PLANT --orders LIST.csv --json"
_TIME = (int, float)
_FIELDS: dict[str, dict[str, tuple[type, ...]]] = {
    "jobs": {"id": (str,), "product": (str,), "priority": (int,), "due": (*_TIME, type(None))},
    "operations": {"job": (int,), "index": (int,), "machine": (str,), "start": _TIME, "end": _TIME},
    "trips": {"job": (int,), "vehicle": (int,), "to": (str,), "start": _TIME, "end": _TIME},
}


def load_plan(path: str | Path, plant: Plant) -> tuple[list[PlannedJob], list[Visit]]:
    try:
        return plan_from_json(parse_json(read_text(path)), plant)
    except InputError as error:
        raise InputError(error.message, file=str(path), place=error.place) from None


def plan_from_json(document: Any, plant: Plant) -> tuple[list[PlannedJob], list[Visit]]:
    _check_shape(document)
    jobs = [
        PlannedJob(job["id"], job["product"], job["priority"], job.get("due"), *_extras(job, number))
        for number, job in enumerate(document["jobs"])
    ]
    numbers: dict[str, int] = {}
    for number, job in enumerate(jobs):
        if job.product not in plant.products and ARROW not in job.product:
            raise InputError(f"{plant.name} has no product {job.product!r}; {_FIX}", place=f"jobs[{number}]")
        if problem := ids.problem(job.id, plant, find_product(plant, job.product)):
            raise InputError(f"the id {job.id!r:.80} {problem}", place=f"jobs[{number}]")
        if numbers.setdefault(job.id, number) != number:
            raise InputError(f"the id {job.id!r} is used twice; {_FIX}", place=f"jobs[{number}]")
    if type(document.get("vehicle_utilisation")) not in _TIME:
        raise InputError(f"is missing or no number; {_FIX}", place="vehicle_utilisation")
    fleet = document.get("vehicle_names")
    if not isinstance(fleet, list) or any(
        trip["vehicle"] not in range(len(fleet)) for trip in document["trips"]
    ):
        raise InputError(f"does not list every vehicle of the trips; {_FIX}", place="vehicle_names")
    # The plan may name vehicles that the plant lacks. Any of the plant's own may take those trips.
    fleet = [name if isinstance(name, str) and name in plant.vehicles else None for name in fleet]
    visits = visits_in(document, list(numbers), [0] * len(jobs), fleet)
    stops: dict[str, list[str]] = {job.id: [] for job in jobs}
    for visit in visits:
        stops[visit.job].append(visit.station)
    for number, job in enumerate(jobs):
        product, planned = find_product(plant, job.product), stops[job.id]
        allowed = [*product.operations, plant.ends(product.sink)]
        if len(planned) != len(allowed) or any(a not in b for a, b in zip(planned, allowed, strict=True)):
            problem = (
                f"{plant.name} cannot make {job.product} by way of {', '.join(planned) or 'nothing'}; {_FIX}"
            )
            raise InputError(problem, place=f"jobs[{number}]")
    return jobs, visits


def _extras(job: dict[str, Any], number: int) -> tuple[str | None, str]:
    """A job's due date and its order, which a plan may lack."""
    due_at, order = job.get("due_at"), job.get("order") or ""
    try:
        moment = None if due_at is None else datetime.fromisoformat(due_at)
        if moment is not None and (moment.tzinfo is None or not 2000 <= moment.year < 2200):
            raise ValueError
    except (TypeError, ValueError):
        problem = f"{due_at!r:.80} is no date with a zone, such as 2027-03-31T14:00:00+02:00; {_FIX}"
        raise InputError(problem, place=f"jobs[{number}].due_at") from None
    if not isinstance(order, str) or (order and ids.form_problem(order)):
        raise InputError(f"{order!r:.80} does not belong here; {_FIX}", place=f"jobs[{number}].order")
    return due_at, ids.normalised(order)


def _check_shape(document: Any) -> None:
    for key, fields in _FIELDS.items():
        if not isinstance(document, dict) or not isinstance(document.get(key), list):
            raise InputError(f"is missing, so this is no plan for a plant; {_FIX}", place=key)
        for number, item in enumerate(document[key]):
            for field, types in fields.items():
                value: Any = item.get(field) if isinstance(item, dict) else None
                wrong = type(value) not in types or (type(value) is float and not math.isfinite(value))
                if wrong or (field == "job" and value not in range(len(document["jobs"]))):
                    raise InputError(
                        f"{value!r} does not belong here; {_FIX}", place=f"{key}[{number}].{field}"
                    )
