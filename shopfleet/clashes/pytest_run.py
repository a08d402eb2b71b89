"""Keeps our packages from hiding a user's modules in a pytest run.

Python would prefer ours to a folder without `__init__.py`, and to anything later on the path. Our own code
is not affected, because it loads its packages by their place before it imports from them.
"""

from collections.abc import Sequence
from importlib.machinery import ModuleSpec
from types import ModuleType

from shopfleet.clashes.lookup import NAMES, users_own


class UsersModulesFirst:
    """A finder for `sys.meta_path`."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        return users_own(name) if name in NAMES else None
