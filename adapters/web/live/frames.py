"""What the console is sent. This format is private to the console, whose feed.js reads it."""

import orjson

from adapters.web.activity import is_handling, is_loaded, station_activity, vehicle_activity
from adapters.web.backend import Backend
from adapters.web.describe import describe_alarm, newest_alarms
from adapters.web.describe_gates import cabin_node, gate_activity
from adapters.web.live import gate_spots
from adapters.web.live.figures import MOST_SAMPLES
from adapters.web.live.timeline import MOST_BARS
from adapters.web.live.watch import Watch
from adapters.web.pacing import give_way, in_slices
from controller.model.plant import StationKind
from controller.model.roadmap import has_rules
from controller.operating import reasons
from controller.state.station import StationState
from controller.state.vehicle import VehicleState
from controller.vehicles import refuge

_MOST_ALARMS = 30
_MOST_CLOSED_LANES = 1000
_MOST_PLACES = 6  # the console writes a larger buffer as a number
_MOST_RELEASED = 24


class Frames:
    def __init__(self, backend: Backend, watch: Watch) -> None:
        self._backend = backend
        self._watch = watch
        self._shop = backend.controller.shop
        nodes = self._shop.plant.layout.nodes
        self._nodes = {name: number for number, name in enumerate(nodes)}
        maps = dict.fromkeys(node.map_id for node in nodes.values())
        self._levels = {name: number for number, name in enumerate(maps)}

    def plant(self) -> bytes:
        plant, number = self._shop.plant, self._nodes
        layout = plant.layout
        stations = [
            {
                "name": spec.name,
                "kind": spec.kind,
                "drop": None if spec.drop is None else number[spec.drop],
                "pick": None if spec.pick is None else number[spec.pick],
                "input_buffer": spec.input_buffer,
                "output_buffer": spec.output_buffer,
                "places": spec.store_places,
                "group": spec.group,
            }
            for spec in plant.stations.values()
        ]
        steered = {name for name, kind in plant.vehicle_types.items() if has_rules(layout, kind)}
        vehicles = [
            {
                "name": name,
                "length": spec.type.length,
                "width": spec.type.width,
                "reference": spec.type.reference,
                "steered": spec.type.name in steered,
            }
            for name, spec in plant.vehicles.items()
        ]
        lanes = [
            (number[start], number[end], (end, start) in layout.edges)
            for start, end in layout.edges
            if start < end or (end, start) not in layout.edges
        ]
        return orjson.dumps(
            {
                "name": plant.name,
                "levels": list(self._levels),
                "nodes": [(name, at.x, at.y, self._levels[at.map_id]) for name, at in layout.nodes.items()],
                "lanes": lanes,
                "curves": [
                    (number[start], number[end], [(round(x, 2), round(y, 2)) for x, y, _ in lines[0][1:-1]])
                    for (start, end), lines in layout.courses().items()
                ],
                "parking": [number[name] for name in layout.parking],
                "chargers": [number[name] for name in layout.chargers],
                "stations": stations,
                "gates": [gate_spots.drawn(gate, layout, self._levels) for gate in layout.gates.values()],
                "safe_places": [number[name] for name in refuge.safe_places(self._shop)],
                "keep_clear": sorted(number[name] for name in plant.evacuation.keep_clear),
                "vehicles": vehicles,
                "products": list(plant.products),
                "speed": self._backend.clock.speed,
                "started": self._watch.figures.started,
                "demo": self._backend.demo is not None,
                "most_bars": MOST_BARS,
                "most_samples": MOST_SAMPLES,
            }
        )

    async def frame(self) -> dict[str, object]:
        vehicles = await in_slices(self._vehicle, self._shop.vehicles.values())
        await give_way()
        stations = await in_slices(self._station, self._shop.stations.values())
        await give_way()
        gates = [(gate_activity(gate), cabin_node(gate)) for gate in self._shop.gates.values()]
        return {"now": self._backend.clock.now(), "vehicles": vehicles, "stations": stations, "gates": gates}

    async def board(self) -> dict[str, object]:
        shop, watch, clock = self._shop, self._watch, self._backend.clock
        vehicles = await in_slices(self._vehicle_row, shop.vehicles.values())
        await give_way()
        stations = await in_slices(self._station_row, shop.stations.values())
        await give_way()
        gates = [(gate_activity(gate), reasons.of_gate(shop, gate).text) for gate in shop.gates.values()]
        now = clock.now()
        return {
            "now": now,
            "wall": clock.to_wall(now),
            "figures": watch.figures.current(now),
            "window_seconds": watch.figures.window,
            "bottleneck": watch.limit.bottleneck,
            "fleet_paused": shop.fleet_paused,
            "evacuating": shop.evacuating,
            "not_ready": list(self._backend.not_ready()),
            "closed_lanes": sorted(shop.closed_lanes)[:_MOST_CLOSED_LANES],
            "alarm_count": len(shop.alarms.active),
            "alarms": [describe_alarm(shop, clock, alarm) for alarm in newest_alarms(shop)[:_MOST_ALARMS]],
            "late": shop.jobs.forecast.late_count,
            "bars": watch.timeline.open_bars(),
            "rows": {"vehicles": vehicles, "stations": stations, "gates": gates},
            "log": watch.news.log(),
        }

    def _vehicle_row(self, vehicle: VehicleState) -> object:
        """A list's row has its state and its text from one moment, so the two cannot disagree."""
        report, shop = vehicle.report, self._shop
        busy = report is not None and (report.driving or is_handling(vehicle))
        return vehicle_activity(shop, vehicle), busy, reasons.of_vehicle(shop, vehicle).text

    def _station_row(self, station: StationState) -> object:
        reason = reasons.of_station(self._shop, station).text
        held = station.occupied if station.spec.keeps else len(station.input)
        return station_activity(station), held, len(station.output), reason

    def _vehicle(self, vehicle: VehicleState) -> object:
        positions, report, number = self._watch.positions, vehicle.report, self._nodes
        route = self._shop.traffic.routes.get(vehicle.name)
        released = route.released_nodes if route else []
        place: tuple[float | None, ...] = (None, None, None, None)
        if pose := positions.pose(vehicle, released, self._backend.clock.now()):
            x, y, level, theta = pose
            place = round(x, 2), round(y, 2), self._levels.get(level, 0), theta and round(theta, 2)
        return (
            *place,
            vehicle_activity(self._shop, vehicle),
            report is not None and (report.driving or is_handling(vehicle)),
            round(report.charge) if report and (vehicle.spec.type.battery or report.charge < 100) else None,
            self._watch.timeline.tag(vehicle.job),
            is_loaded(vehicle),
            [number[node] for node in positions.take_trail(vehicle.name)],
            [number[node] for node in released[1:_MOST_RELEASED]],
        )

    def _station(self, station: StationState) -> object:
        tag, kind = self._watch.timeline.tag, station.spec.kind
        output, waiting, held = station.output, len(station.output), len(station.input)
        if kind is StationKind.SOURCE:
            output = self._shop.jobs.backlogs[station.name].by_turn[:3]
            waiting = len(self._shop.jobs.backlogs[station.name])
        elif kind in (StationKind.SINK, StationKind.STORE):
            held = station.occupied
        return (
            station_activity(station),
            [tag(job) for job in station.input[:_MOST_PLACES]],
            held,
            tag(station.working),
            self._progress(station),
            [tag(job) for job in output[:_MOST_PLACES]],
            waiting,
            len(station.inbound),
            self._watch.figures.delivered[station.name],
            len(station.on_machine),
        )

    def _progress(self, station: StationState) -> float:
        if station.working is None or not station.up:
            return 0.0
        now, begun = self._backend.clock.now(), station.working.since
        whole = station.work_ends_at(now) - begun
        return round((now - begun) / whole, 2) if whole > 0 else 1.0
