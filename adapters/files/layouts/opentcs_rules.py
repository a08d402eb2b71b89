"""What an openTCS model says about driving: curves, envelopes, and the properties of its VDA 5050 adapter."""

import math
import re
from collections.abc import Callable, Collection
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from adapters.files.entry import Entry
from adapters.files.layouts.drawing import Drawing
from controller.model.curve import Curve, Point
from controller.model.rules import BLOCKING_TYPES, MOST_ACTIONS, ON_DEMAND, LaneRules, NodeRules, TrackAction

# The properties that are read here, or their beginnings.
READ_PROPERTIES = {
    "point": ("vda5050:deviationXY", "vda5050:deviationTheta", "vda5050:action.", "door"),
    "path": ("vda5050:orientation.", "vda5050:rotationAllowed.", "vda5050:action."),
    "vehicle": ("vda5050:vehicleLengthUnloaded", "vda5050:vehicleLengthLoaded"),
}
_ACTION = re.compile(r"vda5050:action\.[^.]+")
_USUAL_SCALE = 50.0  # millimetres to a pixel of the drawing
_TWO_CUBICS = (0, 0, 0, 0, 0.5, 0.5, 0.5, 1, 1, 1, 1)


def properties_of(element: Element) -> dict[str, str]:
    return {
        item.get("name", "").strip(): item.get("value", "").strip() for item in element.findall("property")
    }


class Rules:
    def __init__(self, model: Element, file: str, drawing: Drawing) -> None:
        self._file, self._drawing = file, drawing
        self._envelope_keys = {vehicle.get("envelopeKey") for vehicle in model.findall("vehicle")}
        visual = model.find("visualLayout")
        scales = self._entry(visual, visual.attrib) if visual is not None else Entry({}, file)
        self._scale = [
            scales[key].positive() if scales[key].given else _USUAL_SCALE for key in ("scaleX", "scaleY")
        ]
        # Format 0.0.2 keeps all that is drawn apart from the model.
        self._drawn = {
            each.get("visualizedObjectName"): properties_of(each) for each in model.iter("modelLayoutElement")
        }
        for point in model.findall("point"):
            if (layout := point.find("pointLayout")) is not None and "xPosition" in layout.attrib:
                self._drawn[point.get("name")] = {
                    f"POSITION_{a.upper()}": layout.get(f"{a}Position", "") for a in "xy"
                }

    def _entry(self, owner: Element, values: dict[str, str]) -> Entry:
        stated = {key: value for key, value in values.items() if value}
        return Entry(stated, self._file, key=f"{owner.tag} {owner.get('name', '')!r}")

    def of_point(self, point: Element) -> NodeRules:
        given = self._entry(point, properties_of(point))
        across, turned = given["vda5050:deviationXY"], given["vda5050:deviationTheta"]
        return NodeRules(
            (across.amount() or None) if across.given else None,
            (min(math.radians(turned.amount()), math.pi) or None) if turned.given else None,
            self._actions(point),
            self._envelope(point),
        )

    def of_path(self, path: Element, reverse: bool) -> LaneRules:
        """A path is driven in reverse with the vehicle backing, unless a property says otherwise."""
        given, way = self._entry(path, properties_of(path)), "reverse" if reverse else "forward"
        degrees, rotation = given[f"vda5050:orientation.{way}"], given[f"vda5050:rotationAllowed.{way}"]
        usual = math.pi if reverse else None
        return LaneRules(
            math.remainder(math.radians(degrees.signed()), math.tau) if degrees.given else usual,
            rotation_allowed=rotation.flag() if rotation.given else None,
            actions=self._actions(path),
            envelope=self._envelope(path),
        )

    def _actions(self, element: Element) -> tuple[TrackAction, ...]:
        given, name, kept = properties_of(element), element.get("name", ""), []
        entry = self._entry(element, given)
        for key in sorted(filter(_ACTION.fullmatch, given)):
            kind = entry[key].name()
            if kind in ON_DEMAND or "PASSING" not in given.get(f"{key}.when", "PASSING"):
                self._drawing.warn(
                    f"the action {kind!r} is not for every vehicle that passes, and is left out", name
                )
                continue
            if f"{key}.tags" in given:
                self._drawing.warn("the tags of an action are not kept, so every vehicle gets it", name)
            blocking, lead = entry[f"{key}.blockingType"], f"{key}.parameter."
            parameters = [(each[len(lead) :], _typed(entry[each])) for each in given if each.startswith(lead)]
            how = blocking.one_of(BLOCKING_TYPES, "blocking type") if blocking.given else "HARD"
            kept.append(TrackAction(kind, how, tuple(parameters)))
        if len(kept) > MOST_ACTIONS:
            raise entry.error(f"{len(kept)} actions are over the limit of {MOST_ACTIONS}; use fewer")
        return tuple(kept)

    def _envelope(self, element: Element) -> tuple[Point, ...]:
        name, areas = element.get("name", ""), []
        for envelope in element.findall("vehicleEnvelope"):
            corners = tuple(
                dict.fromkeys(self._point(element, each.attrib) for each in envelope.findall("vertex"))
            )
            if envelope.get("key") not in self._envelope_keys:
                self._drawing.warn("an envelope whose key no vehicle has is left out", name)
            elif len(corners) >= 3:
                areas.append(tuple((x / 1000, y / 1000) for x, y in corners))
        if len(set(areas)) > 1:
            self._drawing.warn(
                "envelopes for several keys become one round them all, for every vehicle", name
            )
            return _hull([corner for area in areas for corner in area])
        return areas[0] if areas else ()

    def _point(self, owner: Element, values: dict[str, str]) -> Point:
        entry = self._entry(owner, values)
        return entry["x"].signed(), entry["y"].signed()

    def curve(self, path: Element, start: str, end: str) -> Curve | None:
        kind, pixels = self._as_drawn(path)
        if kind not in ("BEZIER", "BEZIER_3", "POLYPATH") or not pixels:
            return None
        if kind != "POLYPATH" and len(pixels) not in (1, 2, 5):
            self._drawing.warn(
                "a curve with a strange number of control points is taken as straight", path.get("name", "")
            )
            return None
        ends = [complex(self._drawing.nodes[name].x, self._drawing.nodes[name].y) for name in (start, end)]
        drawn = [self.drawn_at(name, real, path) for name, real in zip((start, end), ends, strict=True)]
        # A point may be drawn elsewhere than it is. The curve keeps its shape between the real places.
        stretch = (
            (ends[1] - ends[0]) / (drawn[1] - drawn[0]) if drawn[0] != drawn[1] and ends[0] != ends[1] else 1
        )
        inner = [complex(x * self._scale[0], -y * self._scale[1]) / 1000 for x, y in pixels]
        points = [ends[0], *(ends[0] + (point - drawn[0]) * stretch for point in inner), ends[1]]
        controls = [(point.real, point.imag, 1.0) for point in points]
        degree = 1 if kind == "POLYPATH" else min(3, len(controls) - 1)
        knots = _TWO_CUBICS if degree == 3 and len(controls) == 7 else ()
        return Curve.between(controls[0][:2], controls[-1][:2], controls, degree, knots)

    def _as_drawn(self, path: Element) -> tuple[str, list[Point]]:
        if (layout := path.find("pathLayout")) is not None:
            return layout.get("connectionType", ""), [
                self._point(path, e.attrib) for e in layout.findall("controlPoint")
            ]
        old = self._drawn.get(path.get("name"), {})
        pairs = [pair.split(",") for pair in old.get("CONTROL_POINTS", "").split(";") if pair.strip()]
        return old.get("CONN_TYPE", ""), [
            self._point(path, dict(zip("xy", pair, strict=False))) for pair in pairs
        ]

    def drawn_at(self, point: str, real: complex, owner: Element) -> complex:
        drawn = self._entry(owner, self._drawn.get(point, {}))
        x, y = drawn["POSITION_X"], drawn["POSITION_Y"]
        return complex(x.signed(), y.signed()) / 1000 if x.given and y.given else real


def _typed(entry: Entry) -> Any:
    """A parameter is text, unless it begins with the name of another type."""
    kind, colon, rest = str(entry.value or "").partition(":")
    value = Entry(rest, entry.file, entry.parent, entry.key)
    readers: dict[str, Callable[[], Any]] = {
        "float": value.signed,
        "integer": lambda: int(value.signed()),
        "boolean": value.flag,
        "string": lambda: rest,
    }
    return readers[kind]() if colon and kind in readers else str(entry.value or "")


def _hull(corners: Collection[Point]) -> tuple[Point, ...]:
    import shapely  # few models have envelopes

    hull = shapely.convex_hull(shapely.multipoints(np.array(list(corners))))
    return tuple((x, y) for x, y in shapely.get_coordinates(hull)[:-1].tolist())
