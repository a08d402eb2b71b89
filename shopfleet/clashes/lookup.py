"""Tells our top-level packages from a user's modules of the same names, and loads ours."""

import sys
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import module_from_spec
from pathlib import Path

NAMES = ("controller", "adapters", "simulator")  # each imports those before it

_HOME = Path(__file__).parents[2]


def require(package: str = NAMES[-1]) -> None:
    """Load this package of ours and those that it needs, or say which module of the user's is in the way."""
    for name in NAMES[: NAMES.index(package) + 1]:
        if name not in sys.modules:
            first = PathFinder.find_spec(name)
            if first is not None and first.origin is not None and not _is_ours(first.origin):
                raise _in_the_way(name, first.origin)
            load_ours(name)
        module = sys.modules[name]
        file = getattr(module, "__file__", None)
        if file is None or not _is_ours(file):
            raise _in_the_way(name, file or next(iter(getattr(module, "__path__", ())), "no file"))


def load_ours(name: str) -> None:
    spec = PathFinder.find_spec(name, [str(_HOME)])
    if spec is None or spec.loader is None:
        raise ImportError(f"shopfleet's package {name!r} is missing from {_HOME}; install shopfleet again")
    sys.modules[name] = module = module_from_spec(spec)
    spec.loader.exec_module(module)


def users_own(name: str) -> ModuleSpec | None:
    """What `import name` would find if shopfleet were not installed."""
    spec = PathFinder.find_spec(name, [folder for folder in sys.path if not _holds_shopfleet(Path(folder))])
    if spec is not None and spec.origin is None:
        # A folder without `__init__.py` is a package only if there is code in it.
        folders = list(spec.submodule_search_locations or ())
        has_code = any(next(Path(folder).rglob("*.py"), None) for folder in folders)
        # A plain list, or Python would search the whole path again and find ours.
        spec.submodule_search_locations = folders
        spec = spec if has_code else None
    if spec is None and PathFinder in sys.meta_path:
        # Some editable installs are served by finders that come after the path.
        later = sys.meta_path[sys.meta_path.index(PathFinder) + 1 :]
        found = (finder.find_spec(name, None) for finder in later if hasattr(finder, "find_spec"))
        spec = next((each for each in found if each and each.origin and not _is_ours(each.origin)), None)
    return spec


def describe_clash(name: str, place: str) -> str:
    return (
        f"your module {name!r} ({place}) has the name of one of shopfleet's own packages, and a process can "
        f"hold only one of the two; rename yours, for example to my_{name}, or move it into a package"
    )


def _in_the_way(name: str, place: str) -> ImportError:
    other_way = "The `shopfleet` command works beside it"
    return ImportError(f"{describe_clash(name, place)}. {other_way}.", name=name, path=place)


def _is_ours(file: str) -> bool:
    path = Path(file)
    return path.name == "__init__.py" and _holds_shopfleet(path.parent.parent)


def _holds_shopfleet(folder: Path) -> bool:
    """True of any copy, since a checkout and an installation can both be on the path."""
    return (folder / "shopfleet" / "__init__.py").is_file()
