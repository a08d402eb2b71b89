"""The way of the order on trial, by the layout's rules for headings and loads."""

from dataclasses import replace

from controller.commands import Drive
from controller.events import VehicleReported
from controller.model.plant import Plant, Vehicle
from controller.model.roadmap import Roadmap
from controller.model.rules import Load
from controller.traffic import facing
from controller.traffic.locating import Location
from controller.vehicles.link import manner
from shopfleet.commissioning.findings import Stuck


class Course:
    def __init__(self, plant: Plant, vehicle: Vehicle, type_map: Roadmap) -> None:
        self._layout, self._type_map = plant.layout, type_map
        self._stance = facing.at_start(type_map, vehicle.start, vehicle.heading)

    @property
    def nodes(self) -> tuple[str, ...]:
        return self._stance.nodes

    def begin(self, here: Location, state: VehicleReported, load: Load) -> None:
        # The last course may have come by here before, facing otherwise.
        poses = self._stance.poses
        before = (
            poses[state.last_index :] if self.nodes[state.last_index :][:1] == (state.last_node,) else poses
        )
        stance = facing.found(self._layout, self._type_map, here.nodes, state.position, before)
        stance = stance and stance.with_load(self._type_map, load)
        if stance is None:
            raise Stuck(
                f"As it stands and is loaded, it may not drive on from {here.nodes[0]}. Put it on its start."
            )
        self._stance = stance

    def lead_on_to(self, goal: str) -> None:
        roadmap, poses, _ = self._stance
        onward = roadmap.poses_to(poses[-1], roadmap.index[goal])
        if onward is None:
            raise Stuck(f"The layout has no way from {self.nodes[-1]} to {goal}.")
        self._stance = self._stance._replace(poses=(*poses, *onward[1:]))

    def with_manner(self, drive: Drive, id_length: int | None) -> Drive:
        roadmap, poses, load = self._stance
        if roadmap.headings is None:
            return drive
        driven = poses[drive.first_index :][: len(drive.base) + len(drive.horizon)]
        return replace(drive, manner=manner.along(roadmap, driven, drive, load, id_length))
