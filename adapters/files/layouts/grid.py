"""A grid map in the MovingAI format, with the places marked in a `.pd` file beside it."""

from pathlib import Path

from adapters.files.layouts.drawing import MAX_NODES, Drawing
from adapters.text import read_text
from controller.errors import InputError
from controller.model.layout import Edge, Node

DEFAULT_CELL = 1.5  # metres; two vehicles of 1.2 by 0.8 m can turn side by side

_FREE, _BLOCKED = ".GS", "T@OW#"
_PICKS, _DROPS, _PARKING = "spa", "sda", "ea"
_HEADER = ("type", "height", "width", "map")

_Rows = list[tuple[int, str]]  # each with its line in the file


def parse_grid(text: str, file: str, cell: float = DEFAULT_CELL) -> Drawing:
    """Row 0 is the top. A step to any of the four neighbours is a two-way lane."""
    rows, header = _rows(text, file, _FREE + _BLOCKED)
    free = [(r, c) for r, (_, row) in enumerate(rows) for c, mark in enumerate(row) if mark in _FREE]
    if not 0 < len(free) <= MAX_NODES:
        raise InputError(f"has {len(free):,} free cells; use a map with 1 to {MAX_NODES:,}", file=file)
    drawing = Drawing(Path(file).stem)
    for row, column in free:
        drawing.nodes[_name(row, column)] = Node(
            round(column * cell, 6), round((len(rows) - 1 - row) * cell, 6)
        )
    for row, column in free:
        here = _name(row, column)
        for there in (_name(row, column + 1), _name(row + 1, column)):
            if there in drawing.nodes:
                drawing.add_edge(Edge(here, there, cell), here)
                drawing.add_edge(Edge(there, here, cell), here)
    drawing.warn(f"a grid map has no scale, so a cell is taken as {cell:g} m; --cell-size changes that")
    if header.get("type") == "octile":
        drawing.warn("diagonal steps are left out")

    beside = [Path(f"{file}.pd"), Path(file).with_suffix(".pd")]
    if places := next((path for path in beside if path.is_file()), None):
        _read_places(drawing, places, (len(rows), len(rows[0][1])))
    else:
        drawing.warn(f"there is no {beside[0].name} beside the map, so it has no stations or parking")
    return drawing


def _name(row: int, column: int) -> str:
    return f"R{row}C{column}"


def _rows(text: str, file: str, marks: str) -> tuple[_Rows, dict[str, str]]:
    rows: _Rows = []
    header: dict[str, str] = {}
    for line, content in enumerate(text.split("\n"), start=1):
        words = content.split()
        if words and not rows and words[0].lower() in _HEADER:
            header[words[0].lower()] = " ".join(words[1:])
        elif words:
            rows.append((line, content.strip()))
    for line, row in rows:
        if strange := set(row) - set(marks):
            column, mark = min((row.index(mark), mark) for mark in strange)
            message = f"{mark!r} is not a cell of a grid map; use one of {' '.join(marks)}"
            raise InputError(message, file=file, place=f"line {line}, column {column + 1}")
        if len(row) != len(rows[0][1]):
            message = f"this row has {len(row)} cells and the first has {len(rows[0][1])}; make them alike"
            raise InputError(message, file=file, place=f"line {line}")
    for key, size in (("height", len(rows)), ("width", len(rows[0][1]) if rows else 0)):
        if header.get(key, str(size)) != str(size):
            message = f"the header says {header[key][:20]!r} but the map has {size}; mend one of them"
            raise InputError(message, file=file, place=key)
    return rows, header


def _read_places(drawing: Drawing, path: Path, size: tuple[int, int]) -> None:
    """A cell for both picks and drops becomes two stations: a source and a sink."""
    rows, _ = _rows(read_text(path), str(path), _FREE + _BLOCKED + "spdea")
    if not rows or (len(rows), len(rows[0][1])) != size:
        raise InputError(f"is not the size of its map; give it {size[0]} rows of {size[1]}", file=str(path))
    for row, (line, marks) in enumerate(rows):
        for column, mark in enumerate(marks):
            node = _name(row, column)
            if mark.islower() and node not in drawing.nodes:
                message = f"{mark!r} marks a cell that the map blocks; free it there, or remove the mark"
                raise InputError(message, file=str(path), place=f"line {line}, column {column + 1}")
            if mark in _PICKS:
                drawing.add_station(f"FROM_{node}", None, node)
            if mark in _DROPS:
                drawing.add_station(f"TO_{node}", node, None)
            if mark in _PARKING:
                drawing.parking.append(node)
