"""Doors in an openTCS model: peripheral locations that a path tells to open or close."""

from collections import defaultdict
from xml.etree.ElementTree import Element

from adapters.files.layouts.drawing import Drawing, mentions
from controller.model.gates import Door


def read_doors(model: Element, drawing: Drawing) -> None:
    """A door is on the paths that open it, and on those that close it when they have been driven."""
    lanes: dict[str, list[tuple[str, str]]] = defaultdict(list)
    opened: dict[str, None] = {}
    for path in model.findall("path"):
        lane = (path.get("sourcePoint", "").strip(), path.get("destinationPoint", "").strip())
        for operation in path.findall("peripheralOperation"):
            location, verb = operation.get("locationName", "").strip(), operation.get("name", "")
            opens, closes = mentions(verb, ("open",)), mentions(verb, ("close",))
            if not (location and (opens or closes)):
                drawing.warn("peripheral operations other than opening a door are not triggered", verb)
            elif lane in drawing.edges or lane[::-1] in drawing.edges:
                if opens:
                    opened[location] = None
                if opens or operation.get("executionTrigger") == "AFTER_MOVEMENT":
                    lanes[location].append(lane)
    for location in opened:
        name = drawing.device_name(location)
        drawing.doors[name] = Door(name, tuple(dict.fromkeys(lanes[location])))
