"""The shop as a user's policy sees it. Nothing that the policy does to it can reach the core.

What never changes (the plant, its roadmaps and routings) is the policy's own copy. Jobs, stations and
vehicles are views with no setters, and any list or mapping in them is copied as it is read.
"""

import pickle
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from copy import deepcopy
from operator import attrgetter
from typing import Any, ClassVar

from controller.model.flows import Flows
from controller.model.plant import Plant, Product
from controller.model.roadmap import roadmaps
from controller.model.routing import Routing
from controller.policies.live_view import LiveView
from controller.state.job import ENDED, Job
from controller.state.link import RESETTING
from controller.state.vehicle import VehicleState

_FEWEST_VIEWS_KEPT = 1000

# Besides the fields of `views.py`, policies could once read all of the core's own. They still can, under
# the names that those had. Each is given by its place in today's state, or by a function of the vehicle.
_OLDER_VEHICLE_FIELDS: dict[str, str | Callable[[VehicleState], object]] = {
    "report": "report",
    "charger": "charger",
    "trouble": lambda vehicle: vehicle.trouble and vehicle.trouble.text,
    "paused": "pause.by_operator",
    "held_by_us": "pause.ours",
    "pause_asked": "pause.requested",
    "pause_asked_at": "pause.requested_at",
    "charge_stop_due": lambda vehicle: not vehicle.power.asked_to_stop,
    "charge_attempts": "power.attempts",
    "goal": "goal.node",
    "goal_is_firm": "goal.firm",
    "failures": "load.failures",
    "stray_load": "load.stray",
    "load_differs_since": "load.doubted_since",
    "permit_from": lambda vehicle: vehicle.permit and vehicle.permit.station,
    "permit_asked_at": lambda vehicle: vehicle.permit and vehicle.permit.asked_at,
    "questions": "instant_actions.pending",
    "prompted_at": "instant_actions.prompted_at",
    "resetting": lambda vehicle: vehicle.link.state is RESETTING,
    **{
        name: f"{part}.{name}"
        for part, names in {
            "power": "drain fallen driven dead_charger",
            "goal": "cut_off no_way_since retry_at park_at reconsider_at",
            "link": "action order resets located stalled refusal rest_until ahead moved_at ordered_at",
            "place": "off_track too_close_to start_offset",
            "contact": "online heard_at freshness max_nodes min_order_interval",
        }.items()
        for name in names.split()
    },
}
_OLDER_STATION_FIELDS = (
    *("in_service", "in_touch", "trusted", "mismatch", "missing", "differs_since"),
    *("revision", "echoed", "sent_at", "heard_at", "freshness", "requests", "permits"),
)


def _plain(name: str) -> property:
    """For a value that cannot be changed in place."""
    return property(attrgetter(f"_live.{name}"))


def _jobs(name: str) -> property:
    return property(lambda view: view._shop.views_of(getattr(view._live, name)))


def _job(name: str) -> property:
    return property(lambda view: view._shop.view_of(getattr(view._live, name)))


class _View:
    __slots__ = ("_live", "_shop")
    _OLDER: ClassVar[Mapping[str, str | Callable[[Any], object]]]

    def __init__(self, live: Any, shop: "ReadOnlyShop") -> None:
        self._live = live
        self._shop = shop

    def __getattr__(self, name: str) -> object:
        if name not in self._OLDER:
            raise AttributeError(f"{type(self).__name__} has no field {name!r}")
        source = self._OLDER[name]
        return deepcopy((attrgetter(source) if isinstance(source, str) else source)(self._live))

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self._live.id if isinstance(self._live, Job) else self._live.name}>"


class ReadOnlyJob(_View):
    __slots__ = ()
    _OLDER: ClassVar = {name: name for name in ("arrived", "listed", "cancelled")}

    id, number, priority, submitted, due = map(_plain, ("id", "number", "priority", "submitted", "due"))
    stage, since, station, step, next_step = map(_plain, ("stage", "since", "station", "step", "next_step"))
    destination, vehicle, has_place = map(_plain, ("destination", "vehicle", "has_place"))
    leaving, held = map(_plain, ("leaving", "held"))

    @property
    def product(self) -> Product:
        product: Product = self._live.product
        return self._shop.plant.products.get(product.name) or deepcopy(product)

    @property
    def routing(self) -> Routing:
        flows = self._shop.flows
        return flows.routings.get(self._live.product.name) or flows.routing(self.product)

    def work_time(self, station: str) -> float:
        return float(self._live.work_time(station))


class ReadOnlyStation(_View):
    __slots__ = ()
    _OLDER: ClassVar = {name: name for name in _OLDER_STATION_FIELDS}

    name, up, blocked, available = map(_plain, ("name", "up", "blocked", "available"))
    other_parts, occupied, being_fetched = map(_plain, ("other_parts", "occupied", "being_fetched"))
    remaining_capacity = _plain("remaining_capacity")
    input, output, inbound, jobs = map(_jobs, ("input", "output", "inbound", "jobs"))
    working = _job("working")
    spec = property(lambda view: view._shop.plant.stations[view.name])

    def work_ends_at(self, now: float) -> float:
        return float(self._live.work_ends_at(now))


class ReadOnlyVehicle(_View):
    __slots__ = ()
    _OLDER: ClassVar = _OLDER_VEHICLE_FIELDS

    name, can_work, in_service, removed = map(_plain, ("name", "can_work", "in_service", "removed"))
    standby, idle_since, no_way = map(_plain, ("standby", "idle_since", "no_way"))
    charge, must_charge = map(_plain, ("charge", "must_charge"))
    job = _job("job")
    spec = property(lambda view: view._shop.plant.vehicles[view.name])


class _InShop(Mapping[str, ReadOnlyJob]):
    def __init__(self, jobs: Mapping[str, Job], shop: "ReadOnlyShop") -> None:
        self._jobs = jobs
        self._shop = shop

    def __getitem__(self, job_id: str) -> ReadOnlyJob:
        return self._shop.views_of([self._jobs[job_id]])[0]

    def __iter__(self) -> Iterator[str]:
        return iter(list(self._jobs))

    def __reversed__(self) -> Iterator[str]:
        return reversed(list(self._jobs))

    def __len__(self) -> int:
        return len(self._jobs)

    def copy(self) -> dict[str, ReadOnlyJob]:
        return dict(self)


class _OwnFlows(Flows):
    """Takes a product, or its name, in place of a routing."""

    def options(self, routing: Routing | Product, step: int, origin: str) -> tuple[str, ...]:
        return super().options(
            self.routing(routing) if isinstance(routing, Product) else routing, step, origin
        )

    def carriers(self, routing: Routing | str, origin: str, destination: str) -> list[str]:
        return super().carriers(
            self.routings[routing] if isinstance(routing, str) else routing, origin, destination
        )


class ReadOnlyShop:
    """Implements `controller.policies.base.ShopView`. One job, station or vehicle is always the same view."""

    def __init__(self, live: LiveView) -> None:
        self._live = live
        self._job_views: dict[Job, ReadOnlyJob] = {}
        self._prune_at = _FEWEST_VIEWS_KEPT
        self._vehicle_views = {name: ReadOnlyVehicle(each, self) for name, each in live.vehicles.items()}
        self.seed = live.seed
        self.plant: Plant = pickle.loads(pickle.dumps(live.plant))  # several times quicker than deepcopy
        self.roadmaps = roadmaps(self.plant)
        self.flows = _OwnFlows(self.plant, self.roadmaps)
        self.stations = {name: ReadOnlyStation(station, self) for name, station in live.stations.items()}
        self.vehicles = dict(self._vehicle_views)
        self.in_shop = _InShop(live.in_shop, self)

    @property
    def now(self) -> float:
        return self._live.now

    @property
    def submitted(self) -> Counter[str]:
        return Counter(self._live.submitted)

    def job(self, job_id: str) -> ReadOnlyJob | None:
        return self.view_of(self._live.job(job_id))

    def waiting(self, source: str, limit: int) -> list[ReadOnlyJob]:
        return self.views_of(self._live.waiting(source, limit))

    def due_soonest(self, source: str, limit: int) -> list[ReadOnlyJob]:
        return self.views_of(self._live.due_soonest(source, limit))

    def backlog(self, source: str) -> int:
        return self._live.backlog(source)

    def ready(self) -> list[ReadOnlyJob]:
        return self.views_of(self._live.ready())

    def idle_vehicles(self) -> list[ReadOnlyVehicle]:
        return [self._vehicle_views[vehicle.name] for vehicle in self._live.idle_vehicles()]

    def options(self, job: ReadOnlyJob) -> tuple[str, ...]:
        return self._live.options(job._live)

    def travel_time(self, vehicle: ReadOnlyVehicle, node: str) -> float:
        return self._live.travel_time(vehicle._live, node)

    def free_at(self, vehicle: ReadOnlyVehicle) -> tuple[float, str]:
        return self._live.free_at(vehicle._live)

    def refusal(self, job: ReadOnlyJob, to: str, vehicle: ReadOnlyVehicle | None = None) -> str | None:
        return self._live.refusal(job._live, to, vehicle._live if vehicle else None)

    def take_result(self, key: str) -> tuple[Any] | None:
        return self._live.take_result(key)

    def view_of(self, job: Job | None) -> ReadOnlyJob | None:
        return None if job is None else self.views_of([job])[0]

    def views_of(self, jobs: Iterable[Job]) -> list[ReadOnlyJob]:
        views = self._job_views
        if len(views) > self._prune_at:
            views = self._job_views = {job: view for job, view in views.items() if job.stage not in ENDED}
            self._prune_at = max(_FEWEST_VIEWS_KEPT, 2 * len(views))
        return [views.get(job) or views.setdefault(job, ReadOnlyJob(job, self)) for job in jobs]
