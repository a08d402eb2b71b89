"""Gives our packages their names in the command's process, and in the workers that it starts."""

import builtins
import os
import re
import sys
from collections.abc import Mapping, Sequence
from types import ModuleType
from typing import Any

from shopfleet.clashes.lookup import NAMES, describe_clash, load_ours, require, users_own

_FOR_WORKERS = "_SHOPFLEET_TAKES_NAMES"

_hidden: dict[str, str] = {}  # from a name to the place of the user's module that has lost it


def take_names() -> None:
    """Without a clash this changes nothing."""
    for name in NAMES:
        if name not in sys.modules and (spec := users_own(name)) is not None:
            if not _hidden:
                os.environ[_FOR_WORKERS] = "1"
                _refuse_hidden_imports()
            _hidden[name] = spec.origin or next(iter(spec.submodule_search_locations or ()))
            load_ours(name)
    require()


def take_names_in_a_worker() -> None:
    """A worker starts by unpickling its task, so only the environment can tell it in time."""
    if _FOR_WORKERS in os.environ:
        take_names()


def explain(problem: str) -> str:
    """If a policy was not found because its module is hidden, say that in place of the problem."""
    for name, place in _hidden.items():
        if policy := re.search(rf"policy '{name}(\.\w+)*:\w+'(?=: (there is no module|module ))", problem):
            return f"{problem[: policy.end()]}: {describe_clash(name, place)}"
    return problem


def _refuse_hidden_imports() -> None:
    """A user's policy that imports a hidden module would get ours, and then fail in some puzzling way."""
    plain_import = builtins.__import__

    def checked_import(
        name: str,
        globals: Mapping[str, Any] | None = None,
        locals: Mapping[str, Any] | None = None,
        fromlist: Sequence[str] | None = (),
        level: int = 0,
    ) -> ModuleType:
        top = name.partition(".")[0]
        # Pickle also comes here to find our classes. Unlike an import statement, it gives an empty list.
        if top in _hidden and level == 0 and globals and (fromlist is None or fromlist):
            importer = (globals.get("__package__") or "").partition(".")[0]
            if importer not in ("shopfleet", *NAMES):
                raise ImportError(describe_clash(top, _hidden[top]), name=top, path=_hidden[top])
        return plain_import(name, globals, locals, fromlist, level)

    builtins.__import__ = checked_import
