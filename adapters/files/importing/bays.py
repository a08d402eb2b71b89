"""Offers an imported layout the bays that the no-deadlock promise needs, and adds them on request."""

from collections.abc import Collection, Iterator

from adapters.files.layouts.drawing import Drawing
from adapters.files.plant_file import PlantFile
from controller.model.plant import Plant
from controller.model.roadmap import roadmaps
from controller.traffic.bay_offer import Offer, offer_bays, with_bays

_NAMED = 8


def offer_for(drawing: Drawing, loaded: PlantFile) -> Offer:
    """A start that we have made up says nothing about where a vehicle may stay, so it is no bay."""
    plant, resting = loaded.plant, {*drawing.parking, *drawing.chargers}
    starts = (vehicle.start for vehicle in plant.vehicles.values())
    keep_open = [node for node in (*drawing.places, *starts) if node not in resting]
    return offer_bays(plant, loaded.control, keep_open, drawing.walls)


def add_bays(drawing: Drawing, offer: Offer, plant: Plant, keep_starts: Collection[str]) -> None:
    """Vehicles whose start was made up move to the bays."""
    layout = with_bays(drawing.layout, offer.bays)
    drawing.nodes, drawing.edges, drawing.parking = (
        dict(layout.nodes),
        dict(layout.edges),
        list(layout.parking),
    )
    anchors = {bay.name: bay.anchor or bay.name for bay in offer.bays}
    maps = roadmaps(plant)
    for name, vehicle in drawing.vehicles.items():
        start, time = vehicle["start"], maps[vehicle["type"]].travel_time
        if name in keep_starts or start in offer.counted:
            continue
        taken = {each["start"] for each in drawing.vehicles.values()}
        for bay in offer.counted:
            near = anchors.get(bay, bay)
            if bay not in taken and time(start, near) + time(near, start) < float("inf"):
                vehicle["start"] = bay
                break


def bay_notes(offer: Offer, added: bool) -> Iterator[str]:
    names = [bay.name + (f" (on a new spur from {bay.anchor})" if bay.anchor else "") for bay in offer.bays]
    listed = ", ".join(names[:_NAMED]) + (f" and {len(names) - _NAMED} more" if len(names) > _NAMED else "")
    if offer.bays and added:
        yield f"layout.parking: that the vehicles can drive to the bays added: {listed}"
    elif offer.bays:
        yield f"layout.parking: the no-deadlock promise needs more bays; --add-bays adds {listed}"
    if offer.lacking:
        yield f"layout.parking: the promise needs {offer.lacking} more, for which no room was found"
