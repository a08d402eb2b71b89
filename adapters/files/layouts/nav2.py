"""A route graph of Nav2's route server: GeoJSON whose points are nodes and whose lines are one-way edges."""

from pathlib import Path

from adapters.files.batch_json import parse_json
from adapters.files.entry import Entry
from adapters.files.layouts.drawing import Drawing
from controller.errors import InputError
from controller.model.layout import Edge, Node


def parse_nav2(text: str, file: str) -> Drawing:
    try:
        root = Entry(parse_json(text), file)
    except InputError as error:
        raise InputError(error.message, file=file, place=error.place) from None
    drawing = Drawing(Path(file).stem)
    features = root["features"].items("[{...}]")
    for feature in features:
        if feature["geometry"]["type"].value == "Point":
            _read_node(feature, drawing)
    for feature in features:
        kind = feature["geometry"]["type"].value
        if kind in ("LineString", "MultiLineString"):
            _read_edge(feature["properties"], drawing)
        elif kind != "Point":
            drawing.warn("features that are neither points nor lines are left out", str(kind))
    if not drawing.edges:
        raise root["features"].error(
            "this is not a Nav2 route graph, whose lines join points by their `startid` and `endid`"
        )
    return drawing


def _read_node(feature: Entry, drawing: Drawing) -> None:
    properties, place = feature["properties"], feature["geometry"].require("coordinates", "[0, 0]")
    name = _id(properties, "id")
    if name in drawing.nodes:
        raise properties["id"].error(f"node {name} is repeated; give each its own id")
    if len(place.items("[x, y]")) < 2:
        raise place.error(f"{place.shown} is not a position; write [x, y]")
    x, y = (each.signed() for each in place.items()[:2])
    frame = properties["frame"]
    drawing.nodes[name] = Node(round(x, 4), round(y, 4), frame.name() if frame.value else "map")
    _warn_of_extras(properties, drawing, f"node {name}")


def _read_edge(properties: Entry, drawing: Drawing) -> None:
    """Nav2 drives straight from node to node, whatever line is drawn."""
    start, end = (_id(properties, key) for key in ("startid", "endid"))
    for key, name in (("startid", start), ("endid", end)):
        if name not in drawing.nodes:
            raise properties[key].error(f"there is no node {name}; give the id of a point")
    limit, label = properties["metadata"]["abs_speed_limit"], f"{start} to {end}"
    drawing.add_edge(Edge(start, end, 0.0, limit.amount() or None if limit.given else None), label)
    if properties["cost"].given and properties["cost"].signed():
        drawing.warn("costs are not carried over; a route takes the quickest way", label)
    _warn_of_extras(properties, drawing, label)


def _id(properties: Entry, key: str) -> str:
    """QGIS may save a whole number as 7.0, or as text."""
    return str(properties.require(key, "0").whole())


def _warn_of_extras(properties: Entry, drawing: Drawing, label: str) -> None:
    if properties["operations"].value:
        drawing.warn("operations are not carried over; list any door that one opens under `doors`", label)
    if lost := [key for key, _ in properties["metadata"].named() if key != "abs_speed_limit"]:
        drawing.warn("metadata is not carried over", *lost)
