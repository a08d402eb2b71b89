"""How an instruction that cannot be carried out is turned down."""

from collections.abc import Mapping
from typing import TypeVar

from controller.commands import Refusal, Refused

Named = TypeVar("Named")


class RefusedError(Exception):
    def __init__(self, reason: str, kind: Refusal = Refusal.CONFLICT) -> None:
        self.refused = Refused(kind, reason)


def find(things: Mapping[str, Named], name: str, kind: str) -> Named:
    if name not in things:
        raise RefusedError(f"there is no {kind} {name}", Refusal.UNKNOWN)
    return things[name]
