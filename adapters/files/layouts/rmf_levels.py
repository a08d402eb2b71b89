"""The levels of an Open-RMF building, and where their drawings lie in metres.

Points are complex numbers. As in RMF, the reference level gets its scale from its measurements, and every
other level is laid over it by the fiducials that they share.
"""

import math
from dataclasses import dataclass
from statistics import fmean

from adapters.files.entry import Entry
from adapters.files.layouts.drawing import Drawing

_USUAL_SCALE = 0.05  # metres a pixel
_METRES_A_DEGREE = 111_320.0


@dataclass
class Level:
    name: str
    entry: Entry
    vertices: list[Entry]
    stretch: complex = 1 + 0j  # of x
    rise: complex = 1j  # of y
    shift: complex = 0j

    def place(self, x: Entry, y: Entry) -> complex:
        return self.stretch * x.signed() + self.rise * y.signed() + self.shift

    def point(self, vertex: int) -> complex:
        return self.place(*fields(self.vertices[vertex], 2, "[x, y, z, name]")[:2])

    def links(self, key: str) -> list[tuple[int, int, Entry]]:
        """Its lanes, doors, walls or measurements: two vertices each, and the whole entry."""
        links = []
        for item in self.entry[key].items("[[0, 1, {...}]]"):
            start, end = (each.whole(0, len(self.vertices) - 1) for each in fields(item, 2, "[0, 1]")[:2])
            links.append((start, end, item))
        return links

    def fiducials(self) -> dict[str, complex]:
        marks = (fields(item, 3, "[x, y, name]") for item in self.entry["fiducials"].items())
        return {str(name.value): self.place(x, y) for x, y, name, *_ in marks}

    def transform(self, factor: complex, shift: complex = 0j) -> None:
        self.stretch, self.rise, self.shift = factor * self.stretch, factor * self.rise, shift


def fields(entry: Entry, least: int, example: str) -> list[Entry]:
    items = entry.items(example)
    if len(items) < least:
        raise entry.error(f"{entry.shown} is too short; write it as {example}")
    return items


def parameter(entry: Entry, key: str) -> Entry:
    """RMF ends a vertex or a link with a mapping, whose values are each a type's number and the value."""
    last = entry.items()[-1]
    if not isinstance(last.value, dict) or not last[key].given:
        return Entry(None, entry.file, entry, key, entry.line)
    return fields(last[key], 2, "[TYPE, VALUE]")[1]


def read_levels(root: Entry, drawing: Drawing) -> dict[str, Level]:
    """The lowest first."""
    levels = {name: Level(name, entry, entry["vertices"].items()) for name, entry in root["levels"].named()}
    if not any(level.vertices for level in levels.values()):
        raise root["levels"].error("there are no vertices; draw some lanes in the traffic editor")
    for vertex in (level.vertices[0] for level in levels.values() if level.vertices):
        if any(isinstance(field.value, dict) for field in vertex.items()[:3]):
            raise vertex.error(
                "this is a generated nav graph; import the .building.yaml that it was made from"
            )
    system = root["coordinate_system"]
    known = ("reference_image", "cartesian_meters", "wgs84")
    match system.one_of(known, "coordinate system") if system.given else known[0]:
        case "reference_image":
            _scale_images(levels, root["reference_level_name"], drawing)
        case "wgs84":
            _project(levels, drawing)
    heights = {name: level.entry["elevation"] for name, level in levels.items()}
    return {
        name: levels[name] for name in sorted(levels, key=lambda n: heights[n].given and heights[n].signed())
    }


def _scale_images(levels: dict[str, Level], named: Entry, drawing: Drawing) -> None:
    reference = levels[named.one_of(levels, "level") if named.value else next(iter(levels))]
    for level in levels.values():
        level.rise = -1j  # an image's y runs downwards
    scale = _measured_scale(reference)
    if scale is None:
        drawing.warn(f"a level without a measurement is taken at {_USUAL_SCALE} m a pixel", reference.name)
    reference.transform(scale := scale or _USUAL_SCALE)
    marks = reference.fiducials()
    for level in levels.values():
        if level is reference:
            continue
        pairs = [(own, marks[name]) for name, own in level.fiducials().items() if name in marks]
        if len({own for own, _ in pairs}) > 1:
            level.transform(*_best_fit(pairs))
        else:
            drawing.warn("a level with fewer than two fiducials may not lie over the others", level.name)
            level.transform(_measured_scale(level) or scale)


def _measured_scale(level: Level) -> float | None:
    scales = [
        parameter(entry, "distance").positive() / pixels
        for start, end, entry in level.links("measurements")
        if (pixels := abs(level.point(end) - level.point(start)))
    ]
    return fmean(scales) if scales else None


def _best_fit(pairs: list[tuple[complex, complex]]) -> tuple[complex, complex]:
    """The turn with its scale, and the shift, that take the first of each pair nearest to the second."""
    own_centre, centre = (sum(pair[side] for pair in pairs) / len(pairs) for side in (0, 1))
    spread = sum(abs(own - own_centre) ** 2 for own, _ in pairs)
    factor = sum((mark - centre) * (own - own_centre).conjugate() for own, mark in pairs) / spread
    return factor, centre - factor * own_centre


def _project(levels: dict[str, Level], drawing: Drawing) -> None:
    origin = next(level.point(0) for level in levels.values() if level.vertices)
    east, north = _METRES_A_DEGREE * math.cos(math.radians(origin.imag)), _METRES_A_DEGREE
    for level in levels.values():
        level.stretch, level.rise = complex(east), north * 1j
        level.shift = -complex(east * origin.real, north * origin.imag)
    drawing.warn("longitude and latitude become metres east and north of the first vertex")
