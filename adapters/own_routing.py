"""`from`, `to` and `operations` in place of a product, as MQTT, HTTP and the Python API take them."""

import unicodedata
from collections.abc import Mapping, Sequence
from typing import Annotated, Any

from pydantic import AfterValidator, Field

from adapters.quantity import DURATION
from controller.model.transport import MAX_OPERATIONS, Step, transport_name

_EXAMPLE = '{"M1": 90, "M2": "2min"}'
_EITHER = "give either product, or from and to"
_LONGEST_NAME = 200
_MOST_MACHINES = 2000


def read_step(given: Mapping[str, Any]) -> dict[str, Any]:
    """An operation as a plant file would have it, in its long form and in seconds. Raises `ValueError`."""
    is_long = isinstance(given.get("machines"), Mapping)
    machines = given["machines"] if is_long else given
    if not 1 <= len(machines) <= _MOST_MACHINES:
        raise ValueError(f"an operation names its machines and their times, such as {_EXAMPLE}")
    step: dict[str, Any] = {
        "machines": {_name(name): _seconds(name, time) for name, time in machines.items()}
    }
    for key, value in given.items() if is_long else ():
        if key in ("family", "scrap"):
            step[key] = _name(value)
        elif key == "rework":
            if type(value) is not int or not 1 <= value <= MAX_OPERATIONS:
                raise ValueError(f"rework is {value!r:.60}; give the number of an operation, counted from 1")
            step[key] = value
        elif key != "machines":
            raise ValueError(f"an operation has no {key!r:.60}, only machines, family, rework and scrap")
    return step


def _name(name: object) -> str:
    if not (isinstance(name, str) and 1 <= len(name) <= _LONGEST_NAME and name.isprintable()):
        raise ValueError(f"{name!r:.60} is not a name")
    return unicodedata.normalize("NFC", name)


def _seconds(machine: object, time: object) -> float:
    seconds = DURATION.parse(time)
    if seconds is None or not 1e-6 <= seconds <= DURATION.largest:
        raise ValueError(f"{machine!r:.60} has the time {time!r:.60}; give one above 0, {DURATION.example}")
    return seconds


Operations = Annotated[
    list[Annotated[dict[str, Any], AfterValidator(read_step)]],
    Field(max_length=MAX_OPERATIONS, description=f"With `from` and `to`. Each is like {_EXAMPLE}."),
]


def product_name(product: str | None, origin: str | None, to: str | None, steps: Sequence[Step]) -> str:
    """The name that the core knows the job's routing by. Raises `ValueError`."""
    if product and (origin or to or steps):
        raise ValueError(f"{_EITHER} with any operations")
    if product:
        return product
    if not (origin and to):
        raise ValueError(f"{'to' if origin else 'from' if to or steps else 'product'} is missing; {_EITHER}")
    return transport_name(origin, to)
