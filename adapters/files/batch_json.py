"""Our JSON batch format: travel matrices or a grid."""

import difflib
import json
import math
from collections.abc import Collection
from typing import Any

from controller.errors import InputError
from controller.planning.batch import MAX_VEHICLES, Batch, BatchJob, BatchVehicle, Cell, Grid, Matrix

MAX_TIME = 1e9
_KEYS = (
    *("name", "source", "time_unit", "vehicles", "jobs", "return_to_lu"),
    *("locations", "travel_loaded", "travel_empty", "grid", "cells"),
)


def parse_json(text: str) -> Any:
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"is not JSON ({error.msg}); mend it there", place=place) from None
    except InputError:
        raise
    except (RecursionError, ValueError):
        raise InputError("is nested too deeply or holds an endless number; write plain JSON") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    document: dict[str, Any] = {}
    for key, value in pairs:
        if key in document:
            raise InputError(f"the key {key!r} appears twice in one object; keep one")
        document[key] = value
    return document


def batch_from_json(document: Any, default_name: str = "batch") -> Batch:
    if not isinstance(document, dict):
        raise InputError(f"holds {_show(document)}; a batch is an object with 'jobs' and 'vehicles'")
    for key in document:
        # Unknown keys are allowed, but a misspelling of ours would silently change the plan.
        if key not in _KEYS and (close := difflib.get_close_matches(key, _KEYS, 1, 0.8)):
            raise InputError(f"unknown key; did you mean {close[0]!r}?", place=key)
    fleet = _required(document, "vehicles")
    if isinstance(fleet, bool) or fleet not in range(MAX_VEHICLES + 1):
        raise InputError(f"{_show(fleet)} is no fleet size; give 0 to {MAX_VEHICLES}", place="vehicles")
    deliver = document.get("return_to_lu", False)
    if not isinstance(deliver, bool):
        raise InputError(f"{_show(deliver)} is neither true nor false; write one", place="return_to_lu")
    grid = _grid(document) if "grid" in document else None
    if grid is None:
        locations = _locations(document)
        origin = sink = "LU" if "LU" in locations else locations[0]
        loaded, empty = _matrices(document, len(locations), fleet)
    else:
        locations, (origin, sink) = tuple(grid.cells), grid.depots
        loaded = empty = _distances(grid)
        if fleet == 0:
            raise InputError("0 vehicles cannot serve a grid; give at least 1", place="vehicles")
    machines = [name for name in locations if name not in (origin, sink)]
    jobs = _list(_required(document, "jobs"), "jobs", "jobs")
    return Batch(
        name=str(document.get("name", default_name)),
        locations=locations,
        jobs=tuple(BatchJob(_operations(job, n, machines), origin, sink) for n, job in enumerate(jobs)),
        vehicles=(BatchVehicle(origin),) * int(fleet),
        travel_loaded=loaded,
        travel_empty=empty,
        deliver=deliver or grid is not None,
        grid=grid,
        time_unit=str(document.get("time_unit", "")),
    )


def _show(value: Any) -> str:
    text = json.dumps(value, ensure_ascii=False, default=repr)
    return text if len(text) <= 40 else text[:37] + "..."


def _required(document: dict[str, Any], key: str) -> Any:
    if key not in document:
        raise InputError(
            "is missing; add it, as in the example assembly-line.json or grid-shop.json", place=key
        )
    return document[key]


def _list(value: Any, place: str, of: str) -> list[Any]:
    if not isinstance(value, list | tuple) or not value:
        raise InputError(f"holds {_show(value)}; give a list of one or more {of}", place=place)
    return list(value)


def _time(value: Any, place: str) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value <= MAX_TIME:
        raise InputError(f"{_show(value)} is no time; give a number from 0 to {MAX_TIME:g}", place=place)
    return value


def _locations(document: dict[str, Any]) -> tuple[str, ...]:
    names = _list(_required(document, "locations"), "locations", "names")
    for number, name in enumerate(names):
        if not isinstance(name, str) or name in names[:number]:
            problem = f"{_show(name)} is repeated or not text; give each location its own name, in quotes"
            raise InputError(problem, place=f"locations[{number}]")
    return tuple(names)


def _matrices(document: dict[str, Any], size: int, fleet: int) -> tuple[Matrix, Matrix]:
    if fleet == 0 and "travel_loaded" not in document:
        return (((0,) * size,) * size,) * 2
    loaded = _matrix(_required(document, "travel_loaded"), "travel_loaded", size)
    return loaded, _matrix(document.get("travel_empty", loaded), "travel_empty", size)


def _matrix(value: Any, key: str, size: int) -> Matrix:
    def one_each(items: Any, place: str, of: str) -> list[Any]:
        if len(_list(items, place, of)) != size:
            raise InputError(f"has {len(items)} {of}; give {size}, one for each location", place=place)
        return list(items)

    return tuple(
        tuple(_time(time, f"{key}[{r}][{c}]") for c, time in enumerate(one_each(row, f"{key}[{r}]", "times")))
        for r, row in enumerate(one_each(value, key, "rows"))
    )


def _operations(job: Any, number: int, machines: Collection[str]) -> tuple[dict[str, float], ...]:
    operations = []
    for index, operation in enumerate(_list(job, f"jobs[{number}]", "operations")):
        place = f"jobs[{number}][{index}]"
        if not isinstance(operation, dict) or not operation:
            raise InputError(
                f'holds {_show(operation)}; map machines to times, as in {{"M1": 5}}', place=place
            )
        for machine in operation:
            if machine not in machines:
                raise InputError(f"{machine!r} is no machine; use one of {', '.join(machines)}", place=place)
        operations.append({name: _time(time, f"{place}.{name}") for name, time in operation.items()})
    return tuple(operations)


def _grid(document: dict[str, Any]) -> Grid:
    rows = _list(document["grid"], "grid", "rows")
    for number, row in enumerate(rows):
        if not isinstance(row, str) or len(row) != len(rows[0]):
            problem = f"{_show(row)} does not fit; give rows of '.' and '#', all of one length"
            raise InputError(problem, place=f"grid[{number}]")
    named = _required(document, "cells")
    if not isinstance(named, dict) or not {"IN", "OUT"} <= named.keys():
        raise InputError("must map IN, OUT and each machine to [row, column]; add them", place="cells")
    floor = Grid(tuple(rows), {})
    cells: dict[str, Cell] = {}
    for name, cell in named.items():
        is_pair = isinstance(cell, list | tuple) and len(cell) == 2 and all(type(n) is int for n in cell)
        if not is_pair or not floor.is_free((cell[0], cell[1])):
            problem = f"{_show(cell)} is no free cell; give [row, column] of a '.', counting from 0"
            raise InputError(problem, place=f"cells.{name}")
        cells[name] = (cell[0], cell[1])
    return Grid(floor.rows, cells)


def _distances(grid: Grid) -> Matrix:
    steps = {name: grid.steps_from(cell) for name, cell in grid.cells.items()}
    for name, cell in grid.cells.items():
        if cell not in steps["IN"]:
            raise InputError(f"{list(cell)} cannot be reached from IN; open a way", place=f"cells.{name}")
    return tuple(tuple(steps[name].get(cell, math.inf) for cell in grid.cells.values()) for name in steps)
