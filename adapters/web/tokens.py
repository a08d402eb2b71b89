"""The token file: who may use the API, and in which role."""

import hashlib
import re
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path

from adapters.text import read_text
from controller.errors import InputError

SHORTEST_TOKEN = 16
TOKEN_SHAPE = re.compile(r"[!-~]+")  # what an HTTP header carries unchanged


class Role(StrEnum):
    VIEWER = "viewer"  # reads
    OPERATOR = "operator"  # reads and acts
    BENCH = "bench"  # works the manual stations, and sees nothing else


@dataclass(frozen=True, slots=True)
class Caller:
    name: str  # goes into the journal with each change
    role: Role


LOCAL = Caller("local", Role.OPERATOR)  # whoever reaches a loopback server that has no tokens


class Tokens:
    """Looked up by digest, so the time that a look-up takes says nothing about a token."""

    def __init__(self, path: Path) -> None:
        self._callers: dict[bytes, Caller] = {}
        for number, line in enumerate(read_text(path).split("\n"), start=1):
            words = line.split()
            if not words or words[0].startswith("#"):
                continue
            if problem := self._add(words):
                raise InputError(problem, file=str(path), place=f"line {number}")
        if not self._callers:
            raise InputError("holds no token; add a line NAME ROLE TOKEN", file=str(path))

    def caller(self, token: str) -> Caller | None:
        return self._callers.get(_digest(token))

    def _add(self, words: list[str]) -> str | None:
        # No message quotes the line: with its words out of order, any of them may be the secret.
        if len(words) < 3:
            return "write NAME ROLE TOKEN, with spaces between them"
        *name, role, token = words
        if role.lower() not in list(Role):
            return (
                "the last word but one must be the role, viewer or operator (or bench); write NAME ROLE TOKEN"
            )
        if len(token) < SHORTEST_TOKEN or not TOKEN_SHAPE.fullmatch(token):
            return f"a token needs {SHORTEST_TOKEN} or more ASCII characters; try `openssl rand -hex 24`"
        if _digest(token) in self._callers:
            return "an earlier line has the same token; give each name its own"
        self._callers[_digest(token)] = Caller(" ".join(name), Role(role.lower()))
        return None


def _digest(token: str) -> bytes:
    return hashlib.sha256(token.encode()).digest()
