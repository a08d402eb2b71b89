"""The bodies of an operator's own orders to one vehicle."""

import math
from typing import Annotated, Any

import orjson
from pydantic import AfterValidator, Field

from adapters.web.schemas import Body, Name

MOST_PARAMETERS = 32
MOST_PARAMETER_BYTES = 4096
_DEEPEST = 8
_LONGEST_KEY = 256
_FULL_TURN = 6.2832


def _check_value(value: object, depth: int) -> None:
    if isinstance(value, float) and not math.isfinite(value):
        raise ValueError("a number must be finite")
    if isinstance(value, dict | list):
        if depth > _DEEPEST:
            raise ValueError(f"a value may be nested at most {_DEEPEST} deep")
        for inner in value.values() if isinstance(value, dict) else value:
            _check_value(inner, depth + 1)


def _sendable(parameters: dict[str, Any]) -> dict[str, Any]:
    """They go into the journal and to the vehicle, so both must be able to take them as they are."""
    for key, value in parameters.items():
        if not 0 < len(key) <= _LONGEST_KEY:
            raise ValueError(f"a name must have 1 to {_LONGEST_KEY} characters")
        if value is None:
            raise ValueError(f"{key!r:.60} is null, which VDA 5050 does not allow; leave it out")
        _check_value(value, 1)
    try:
        size = len(orjson.dumps(parameters))
    except orjson.JSONEncodeError:
        raise ValueError("text must be valid Unicode, and a whole number must fit in 64 bits") from None
    if size > MOST_PARAMETER_BYTES:
        raise ValueError(f"they take {size:,} bytes as JSON, and the limit is {MOST_PARAMETER_BYTES:,}")
    return parameters


def _within_a_turn(theta: float) -> float:
    if not abs(theta) <= _FULL_TURN:
        raise ValueError("must be in radians, from -2 pi to 2 pi")
    return math.remainder(theta, math.tau)


Heading = Annotated[
    float,
    Field(strict=True, json_schema_extra={"minimum": -_FULL_TURN, "maximum": _FULL_TURN}),
    AfterValidator(_within_a_turn),
]


class Destination(Body):
    node: Name


class ChargerChoice(Body):
    charger: Name | None = Field(None, description="A charger's node. Without it, the nearest free one.")


class Placement(Body):
    node: Name
    theta: Heading | None = Field(
        None,
        description="Radians, anticlockwise from the x axis. Without it, the node's heading, "
        "or else the vehicle's last.",
    )


class InstantAction(Body):
    # Not a `Name`, since it must stay spelt exactly as the factsheet has it.
    action: str = Field(min_length=1, max_length=256, description="One of the vehicle's `instant_actions`.")
    parameters: Annotated[dict[str, Any], AfterValidator(_sendable)] = Field(
        {},
        max_length=MOST_PARAMETERS,
        description=f"JSON values by name, none of them null, and {MOST_PARAMETER_BYTES:,} bytes in all.",
    )
