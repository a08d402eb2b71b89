"""Finds the example plants and batches, in a wheel or in a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).parent
CONFIG = _PACKAGE / "config" if (_PACKAGE / "config").is_dir() else _PACKAGE.parent / "config"


def locate(name: str | Path) -> Path:
    """The user's file if there is one, else the bundled example of that name, such as `reference-shop`."""
    path = Path(name)
    if path.exists() or len(path.parts) != 1:
        return path
    bundled = sorted([*(CONFIG / "plants").iterdir(), *(CONFIG / "batches").iterdir()])
    return next((example for example in bundled if path.name in (example.name, example.stem)), path)
