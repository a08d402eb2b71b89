"""The metrics. They are read from the live state when asked for, so they cost nothing between scrapes."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import accumulate

from prometheus_client import ProcessCollector, generate_latest
from prometheus_client.core import (
    CounterMetricFamily,
    GaugeMetricFamily,
    HistogramMetricFamily,
    Metric,
    SummaryMetricFamily,
)

from adapters.web.activity import StationActivity, VehicleActivity, station_activity, vehicle_activity
from adapters.web.backend import REACTION_BOUNDS, Backend, Counters
from adapters.web.live.watch import Watch
from adapters.web.pacing import in_slices
from controller.state.alarms import NEXT_STEPS
from controller.state.shop import Shop

_PROCESS = ProcessCollector(registry=None)


@dataclass
class _Only:
    metric: Metric

    def collect(self) -> Iterable[Metric]:
        return [self.metric]


async def render_metrics(backend: Backend, watch: Watch, streams: int, dropped_frames: int) -> bytes:
    def metrics() -> Iterator[Metric]:
        yield _gauge("ready", "1 while the daemon can run the plant.", not backend.not_ready())
        yield _gauge("clock_speed", "Plant seconds in a wall second.", backend.clock.speed)
        yield from _jobs(backend.controller.shop, watch)
        yield from _floor(backend.controller.shop, watch, backend.clock.now())
        yield from _link(backend.counters)
        yield _gauge("http_streams", "Open consoles and event streams.", streams)
        yield _counter("console_frames_dropped", "Frames that a console was too slow for.", dropped_frames)
        yield from _PROCESS.collect()

    return b"".join(await in_slices(lambda metric: generate_latest(_Only(metric)), metrics()))


def _jobs(shop: Shop, watch: Watch) -> Iterator[Metric]:
    figures = watch.figures
    submitted = {name: shop.jobs.submitted.get(name, 0) for name in shop.plant.products}
    if own := shop.jobs.submitted.total() - sum(submitted.values()):
        submitted[""] = own
    yield _counter("jobs_accepted", "Jobs accepted since the start.", submitted, "product")
    ended = CounterMetricFamily("shopfleet_jobs_ended", "Jobs that have ended.", labels=["product", "status"])
    counts = dict.fromkeys(((name, "finished") for name in shop.plant.products), 0)
    for (product, status), count in (
        counts | {(p, str(s)): n for (p, s), n in figures.ended.items()}
    ).items():
        ended.add_metric([product, status], count)
    yield ended
    yield _counter("jobs_late", "Jobs that were finished after their due time.", figures.late)
    yield _gauge(
        "jobs_expected_late", "Open jobs that are expected to be late.", shop.jobs.forecast.late_count
    )
    yield _gauge("jobs_in_shop", "Work in progress.", len(shop.jobs.in_shop))
    backlogs = {name: len(backlog) for name, backlog in shop.jobs.backlogs.items()}
    yield _gauge("jobs_waiting", "Jobs that wait to enter the shop.", backlogs, "source")
    text = "Plant seconds from a job's arrival to its delivery."
    yield SummaryMetricFamily("shopfleet_lead_time_seconds", text, figures.finished, figures.lead_seconds)
    if figures.limit is not None:
        yield _gauge("limit_jobs_per_hour", "The most that the shop can deliver of its mix.", figures.limit)


def _floor(shop: Shop, watch: Watch, now: float) -> Iterator[Metric]:
    vehicles, stations, timeline = shop.vehicles.values(), shop.stations.values(), watch.timeline
    doing = _tally(VehicleActivity, (vehicle_activity(shop, vehicle) for vehicle in vehicles))
    yield _gauge("vehicles", "Vehicles by what they do.", doing, "activity")
    doing = _tally(StationActivity, map(station_activity, stations))
    yield _gauge("stations", "Stations by what they do.", doing, "activity")
    yield _counter(
        "machine_busy_seconds", "Plant seconds worked by all machines.", timeline.machines.seconds(now)
    )
    yield _counter(
        "vehicle_busy_seconds", "Plant seconds of all vehicles on jobs.", timeline.vehicles.seconds(now)
    )
    charges = {vehicle.name: vehicle.charge / 100 for vehicle in vehicles if vehicle.report}
    yield _gauge("vehicle_charge_ratio", "State of charge.", charges, "vehicle")
    yield _gauge(
        "station_parts", "Occupied places.", {each.name: each.occupied for each in stations}, "station"
    )
    yield _gauge(
        "alarms", "Active alarms.", _tally(NEXT_STEPS, (code for code, _ in shop.alarms.active)), "code"
    )
    yield _gauge("evacuating", "1 during an evacuation.", shop.evacuating)
    yield _gauge("fleet_paused", "1 while the whole fleet is paused.", shop.fleet_paused)
    yield _gauge("lanes_closed", "Lanes that an operator has closed.", len(shop.closed_lanes))


def _link(counters: Counters) -> Iterator[Metric]:
    yield _counter("messages_received", "Messages from devices.", counters.received, "kind")
    yield _counter("messages_sent", "Messages to devices.", counters.sent, "kind")
    yield _counter("messages_rejected", "Messages that were malformed or dropped.", counters.rejected, "kind")
    buckets = zip([*map(str, REACTION_BOUNDS), "+Inf"], accumulate(counters.reactions), strict=True)
    text = "Wall seconds from a message's arrival to the commands that it caused."
    yield HistogramMetricFamily("shopfleet_reaction_seconds", text, list(buckets), counters.reaction_seconds)


def _tally(kinds: Iterable[str], found: Iterable[str]) -> dict[str, float]:
    """Every kind has a value, so that a rule on it does not go stale at zero."""
    return {**dict.fromkeys(map(str, kinds), 0), **Counter(map(str, found))}


def _gauge(name: str, text: str, value: float | Mapping[str, float], label: str = "") -> Metric:
    return _family(GaugeMetricFamily, name, text, value, label)


def _counter(name: str, text: str, value: float | Mapping[str, float], label: str = "") -> Metric:
    return _family(CounterMetricFamily, name, text, value, label)


def _family(
    kind: type[GaugeMetricFamily | CounterMetricFamily],
    name: str,
    text: str,
    value: float | Mapping[str, float],
    label: str,
) -> Metric:
    if not isinstance(value, Mapping):
        return kind(f"shopfleet_{name}", text, float(value))
    family = kind(f"shopfleet_{name}", text, labels=[label])
    for key, each in value.items():
        family.add_metric([key], each)
    return family
