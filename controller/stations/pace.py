"""Learns how long a machine really takes, as a multiple of the plant file's times."""

from collections.abc import Sequence
from math import isclose
from statistics import fmean, stdev

from controller.state.job import Job
from controller.state.shop import Shop
from controller.state.station import StationState

_FEWEST, _MOST = 8, 40  # operations that the estimate rests on
# The file is believed until the difference is beyond chance, this share, and what late messages account for.
_STANDARD_ERRORS, _LEAST_SHARE, _LEAST_SECONDS = 3.0, 0.1, 5.0


def note_file_times(shop: Shop) -> None:
    for product in shop.plant.products.values():
        for operation in product.operations:
            for machine, seconds in operation.items():
                shop.stations[machine].file_times += seconds


def restore(station: StationState, pace: float, seen: Sequence[float], file_times: float) -> None:
    """Someone may have put the real times into the plant file, and then the old multiple is wrong."""
    if isclose(file_times, station.file_times):
        station.pace, station.paces_seen = pace, tuple(seen)


def note_disturbance(shop: Shop, station: StationState) -> None:
    """The operation under way, if there is one, says nothing about the machine's pace."""
    station.disturbed_at = shop.now


def learn(shop: Shop, station: StationState, job: Job) -> None:
    """The job's operation has just ended."""
    if station.on_machine != [job] or job.since <= station.disturbed_at:
        return  # a batch counts once, with the last of its jobs
    nominal = station.nominal_time
    latest = max(0.0, shop.now - job.since - station.setup_time) / nominal
    seen = station.paces_seen = (*station.paces_seen, latest)[-_MOST:]
    if len(seen) >= _FEWEST:
        mean = fmean(seen)
        chance = _STANDARD_ERRORS * stdev(seen) / len(seen) ** 0.5
        doubt = max(chance, _LEAST_SHARE, _LEAST_SECONDS / nominal)
        # Once it has left the file's times, it does not jump back and forth at the edge of the doubt.
        differs = abs(mean - 1) > (doubt if station.pace == 1 else doubt / 2)
        station.pace = max(0.01, mean) if differs else 1.0
