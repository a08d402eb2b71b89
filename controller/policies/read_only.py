"""The shop as a user's policy sees it. Nothing that the policy does to it can reach the core.

What never changes (the plant, its roadmaps and routings) is the policy's own copy. Jobs, stations and
vehicles are views with no setters, and any list or mapping in them is copied as it is read. A copy of a view
is plain data (`copies.py`), unless the whole shop is being copied with it.
"""

import pickle
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from copy import deepcopy
from operator import attrgetter
from typing import Any, ClassVar, TypeVar
from weakref import WeakValueDictionary

from controller.events import VehicleReported
from controller.model.flows import Flows
from controller.model.plant import Plant, Product
from controller.model.roadmap import roadmaps
from controller.model.routing import Routing
from controller.policies.copies import JobCopy, OrderCopy, StationCopy, VehicleCopy
from controller.policies.live_dict import LiveDict
from controller.policies.live_view import LiveView
from controller.policies.plain_text import plain
from controller.state.job import ENDED, Job
from controller.state.link import RESETTING, Order
from controller.state.vehicle import VehicleState

Answer = TypeVar("Answer")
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
    __slots__ = ("__weakref__", "_live", "_shop", "_shown")
    _OLDER: ClassVar[Mapping[str, str | Callable[[Any], object]]]
    _COPY: ClassVar[type[Any]]

    def __new__(cls, *_: object, **values: object) -> Any:
        """`dataclasses.replace` calls the class with the value of each field."""
        return cls._COPY(**values) if values else super().__new__(cls)

    def __init__(self, live: Any, shop: "ReadOnlyShop") -> None:
        self._live = live
        self._shop = shop
        self._shown: dict[str, tuple[object, Any]] = {}  # by field: the core's object, and our copy of it

    def __getattr__(self, name: str) -> object:
        if name not in self._OLDER:
            raise AttributeError(f"{type(self).__name__} has no field {name!r}")
        source = self._OLDER[name]
        value = (attrgetter(source) if isinstance(source, str) else source)(self._live)
        if not isinstance(value, VehicleReported | Order):
            return deepcopy(value)
        # Policies notice a new report or order by comparing it with the last, so each has one copy.
        original, shown = self._shown.get(name, (None, None))
        if isinstance(value, Order):
            shown = OrderCopy.of(value, shown if original is value else None)
        elif original is not value:
            shown = deepcopy(value)
        self._shown[name] = value, shown
        return shown

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._OLDER]

    def __copy__(self) -> Any:
        return self._COPY(**{name: getattr(self, name) for name in self._field_names()})

    def __deepcopy__(self, memo: dict[int, Any]) -> Any:
        if id(self._shop) not in memo:
            return self._detach(memo)
        view = memo[id(self)] = object.__new__(type(self))
        view._live, view._shop, view._shown = deepcopy((self._live, self._shop, self._shown), memo)
        return view

    def _detach(self, memo: dict[int, Any]) -> Any:
        values = {name: getattr(self, name) for name in self._field_names()}
        shared = {"routing": values.pop("routing")} if "routing" in values else {}  # compared by identity
        return self._COPY(**shared, **{name: deepcopy(value, memo) for name, value in values.items()})

    def _field_names(self) -> Iterable[str]:
        return list(self._COPY.__dataclass_fields__)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self._live.id if isinstance(self._live, Job) else self._live.name}>"


class ReadOnlyJob(_View):
    __slots__ = ()
    _OLDER: ClassVar = {name: name for name in ("arrived", "listed", "cancelled")}
    _COPY, __dataclass_fields__ = JobCopy, JobCopy.__dataclass_fields__

    id, number, priority, submitted, due = map(_plain, ("id", "number", "priority", "submitted", "due"))
    stage, since, station, step, next_step = map(_plain, ("stage", "since", "station", "step", "next_step"))
    destination, vehicle, has_place = map(_plain, ("destination", "vehicle", "has_place"))
    leaving, held, family, reworks = map(_plain, ("leaving", "held", "family", "reworks"))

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
    _COPY, __dataclass_fields__ = StationCopy, StationCopy.__dataclass_fields__

    name, up, blocked, available = map(_plain, ("name", "up", "blocked", "available"))
    other_parts, occupied, being_fetched = map(_plain, ("other_parts", "occupied", "being_fetched"))
    remaining_capacity = _plain("remaining_capacity")
    input, output, inbound, jobs = map(_jobs, ("input", "output", "inbound", "jobs"))
    working = _job("working")
    working_with, on_machine = map(_jobs, ("working_with", "on_machine"))
    family, setup_time, pace = map(_plain, ("family", "setup_time", "pace"))
    spec = property(lambda view: view._shop.plant.stations[view.name])

    def work_ends_at(self, now: float) -> float:
        return float(self._live.work_ends_at(now))


class ReadOnlyVehicle(_View):
    __slots__ = ()
    _OLDER: ClassVar = _OLDER_VEHICLE_FIELDS
    _COPY = VehicleCopy

    name, can_work, in_service, removed = map(_plain, ("name", "can_work", "in_service", "removed"))
    standby, idle_since, no_way = map(_plain, ("standby", "idle_since", "no_way"))
    charge, must_charge = map(_plain, ("charge", "must_charge"))
    job = _job("job")
    spec = property(lambda view: view._shop.plant.vehicles[view.name])

    def _field_names(self) -> Iterable[str]:
        return [name for name in dir(self) if not name.startswith("_")]


class _InShop(LiveDict):
    def __init__(self, shop: "ReadOnlyShop") -> None:
        self._shop = shop

    def __getitem__(self, job_id: str) -> ReadOnlyJob:
        return self._shop.views_of([self._shop._live.in_shop[job_id]])[0]

    def __iter__(self) -> Iterator[str]:
        return iter(list(self._shop._live.in_shop))

    def __len__(self) -> int:
        return len(self._shop._live.in_shop)

    def __reduce__(self) -> tuple[Any, ...]:
        return _InShop, (self._shop,)

    def __deepcopy__(self, memo: dict[int, Any]) -> Any:
        return _InShop(memo[id(self._shop)]) if id(self._shop) in memo else deepcopy(self.copy(), memo)


class _OwnFlows(Flows):
    """Takes a product, or its name, in place of a routing, and under either word."""

    def options(self, *given: Any, **named: Any) -> tuple[str, ...]:
        return self._asked(super().options, *given, **named)

    def carriers(self, *given: Any, **named: Any) -> list[str]:
        return self._asked(super().carriers, *given, **named)

    def _asked(
        self, question: Callable[..., Answer], routing: Any = None, *given: Any, **named: Any
    ) -> Answer:
        way = named.pop("product", routing)
        if not isinstance(way, Routing):
            way = self.routing(way) if isinstance(way, Product) else self.routings[way]
        return question(way, *given, **named)


class ReadOnlyShop:
    """Implements `controller.policies.base.ShopView`. One job, station or vehicle is always the same view."""

    def __init__(self, live: LiveView) -> None:
        self._live = live
        self._job_views: dict[Job, ReadOnlyJob] = {}
        # Views of ended jobs last for as long as the policy holds them.
        self._ended_views: WeakValueDictionary[Job, ReadOnlyJob] = WeakValueDictionary()
        self._prune_at = _FEWEST_VIEWS_KEPT
        self._vehicle_views = {name: ReadOnlyVehicle(each, self) for name, each in live.vehicles.items()}
        self.seed = live.seed
        self.plant: Plant = pickle.loads(pickle.dumps(live.plant))  # several times quicker than deepcopy
        self.roadmaps = roadmaps(self.plant)
        self.flows = _OwnFlows(self.plant, self.roadmaps)
        self.stations = {name: ReadOnlyStation(station, self) for name, station in live.stations.items()}
        self.vehicles = dict(self._vehicle_views)
        self.in_shop = _InShop(self)
        self._submitted = Counter(live.submitted)

    def __getstate__(self) -> dict[str, Any]:
        """Weak references cannot be pickled, so those views join the rest until the next pruning."""
        return {**vars(self), "_job_views": {**self._ended_views, **self._job_views}, "_ended_views": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _ended_views=WeakValueDictionary())

    def catch_up(self) -> None:
        """Bring the policy's own counter up to date, since it may have kept it from an earlier call."""
        if self._submitted.items() != self._live.submitted.items():
            self._submitted.clear()
            self._submitted.update(self._live.submitted)

    @property
    def now(self) -> float:
        return self._live.now

    @property
    def submitted(self) -> Counter[str]:
        self.catch_up()
        return self._submitted

    def job(self, job_id: str) -> ReadOnlyJob | None:
        return self.view_of(self._live.job(job_id))

    def waiting(self, source: str, limit: int) -> list[ReadOnlyJob]:
        return self.views_of(self._live.waiting(source, limit))

    def queues(self, source: str, limit: int) -> list[list[ReadOnlyJob]]:
        return [self.views_of(queue) for queue in self._live.queues(source, limit)]

    def due_soonest(self, source: str, limit: int) -> list[ReadOnlyJob]:
        return self.views_of(self._live.due_soonest(source, limit))

    def backlog(self, source: str) -> int:
        return self._live.backlog(source)

    def ready(self) -> list[ReadOnlyJob]:
        return self.views_of(self._live.ready())

    def idle_vehicles(self) -> list[ReadOnlyVehicle]:
        return [self._vehicle_views[vehicle.name] for vehicle in self._live.idle_vehicles()]

    def options(self, job: ReadOnlyJob | JobCopy) -> tuple[str, ...]:
        if isinstance(job, ReadOnlyJob):
            return self._live.options(job._live)
        return self.flows.options(job.product, job.next_step, job.station)

    @property
    def out_of_reach(self) -> dict[str, str]:
        return dict(self._live.out_of_reach)

    def blocked(self, job: ReadOnlyJob) -> str | None:
        return self._live.blocked(job._live)

    def open_options(self, job: ReadOnlyJob) -> tuple[str, ...]:
        return self._live.open_options(job._live)

    def neglected(self) -> list[tuple[ReadOnlyJob, float]]:
        return [(self.views_of([job])[0], seconds) for job, seconds in self._live.neglected()]

    def travel_time(self, vehicle: ReadOnlyVehicle, node: str) -> float:
        return self._live.travel_time(self._live.vehicles[vehicle.name], plain(node))

    def free_at(self, vehicle: ReadOnlyVehicle) -> tuple[float, str]:
        return self._live.free_at(self._live.vehicles[vehicle.name])

    def refusal(self, job: ReadOnlyJob, to: str, vehicle: ReadOnlyVehicle | None = None) -> str | None:
        """The guards judge the job and the vehicle as they are, even when asked about copies."""
        return self._live.refusal(job, plain(to), vehicle)

    def take_result(self, key: str) -> tuple[Any] | None:
        return self._live.take_result(plain(key))

    def view_of(self, job: Job | None) -> ReadOnlyJob | None:
        return None if job is None else self.views_of([job])[0]

    def views_of(self, jobs: Iterable[Job]) -> list[ReadOnlyJob]:
        if len(self._job_views) > self._prune_at:
            for job in [job for job in self._job_views if job.stage in ENDED]:
                self._ended_views[job] = self._job_views.pop(job)
            self._prune_at = max(_FEWEST_VIEWS_KEPT, 2 * len(self._job_views))
        views = self._job_views
        return [views.get(job) or self._add_view(job) for job in jobs]

    def _add_view(self, job: Job) -> ReadOnlyJob:
        view = self._job_views[job] = self._ended_views.get(job) or ReadOnlyJob(job, self)
        return view
