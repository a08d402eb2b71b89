"""The rolling search as the task of a `Compute`. Only the process that runs it loads the compiled code."""

from controller.planning.rolling.window import Window


def search(name: str, window: Window) -> tuple[str, list[list[float]] | None]:
    """Gives the name back with the plan's steps in order, or with None if it finds no plan."""
    from controller.planning.rolling.solver import solve

    return name, solve(window)
