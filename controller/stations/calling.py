"""Tells a station that takes batches, or that can choose among its jobs, what to start next.

It goes by priority, then by a job that has been passed over for long, then by the fullest batch, the
shortest set-up and the longest wait. A batch that is not full waits a while for jobs that are about to come.
"""

from itertools import takewhile

from controller.jobs import guard, ledger
from controller.state.job import Job, Stage
from controller.state.shop import Shop
from controller.state.station import StationState

_MOST_PASSED_OVER = 8.0  # times a job's own operation and set-up
_MOST_IN_THE_WAY = 1.5  # in its place, for the few that leave no room in the buffer to gather a full batch
_LONGEST_GATHERING = 0.5  # of the operation, from the last job that joined the batch
_BREATH = 30.0  # seconds for which a batch waits though nothing in the shop is under way


def call_next(shop: Shop, station: StationState) -> None:
    if not station.spec.is_called or not _is_free(station):
        return
    choices = sorted(_batches(station), key=lambda jobs: _rank(shop, station, jobs))
    at_the_head = _at_the_head(station)
    jobs = next((jobs for jobs in choices if guard.may_serve_first(shop, station, jobs)), at_the_head)
    if not _waits_for_more(shop, station, jobs):
        ledger.call(shop, station, jobs)


def _is_free(station: StationState) -> bool:
    if not station.input or station.working or not (station.trusted and station.up):
        return False
    is_cleared = bool(station.spec.output_buffer) or not station.output
    return is_cleared and not any(job.called for job in station.input)


def _at_the_head(station: StationState) -> list[Job]:
    """The batch that leaves the order of the queue as it is."""
    family = station.input[0].family
    return list(takewhile(lambda job: job.family == family, station.input[: station.spec.batch_size]))


def _batches(station: StationState) -> list[list[Job]]:
    if not station.spec.chooses:
        return [_at_the_head(station)]
    families: dict[str, list[Job]] = {}
    for job in sorted(station.input, key=lambda job: -job.priority):
        families.setdefault(job.family, []).append(job)
    # Within a batch they stay in order of arrival, which is also how a restart puts them back.
    return [sorted(jobs[: station.spec.batch_size], key=station.input.index) for jobs in families.values()]


def _rank(shop: Shop, station: StationState, jobs: list[Job]) -> tuple[int, float, int, float, float]:
    first, setup = jobs[0], station.spec.setup_time(station.family, jobs[0].family)
    size = station.spec.batch_size
    in_the_way = max(len(jobs), (station.spec.input_buffer or 1) - len(jobs)) < size
    patience = _MOST_IN_THE_WAY if in_the_way else _MOST_PASSED_OVER
    overdue = shop.now - first.arrived > patience * (first.work_time(station.name) + setup)
    priority = max(job.priority for job in jobs)
    return -priority, first.arrived if overdue else shop.now, -len(jobs), setup, first.arrived


def _waits_for_more(shop: Shop, station: StationState, jobs: list[Job]) -> bool:
    if len(jobs) >= station.spec.batch_size or station.room_to_drop <= 0:
        return False
    if not station.spec.chooses and len(jobs) < len(station.input):
        return False  # another family is in between
    first, waited = jobs[0], shop.now - max(job.arrived for job in jobs)
    if waited >= _LONGEST_GATHERING * first.work_time(station.name):
        return False
    priority = max(job.priority for job in jobs)
    coming = shop.reach.expected_at(station)
    if any(job.family == first.family and job.priority >= priority for job in coming):
        return True
    if station.remaining_capacity <= 0 or (waited >= _BREATH and not _is_anything_under_way(shop)):
        return False
    return any(
        job.priority >= priority and _comes_next(shop, job, station.name, first.family)
        for job in shop.jobs.samples()
    )


def _comes_next(shop: Shop, job: Job, machine: str, family: str) -> bool:
    """It needs the machine for the first operation for which it has no station yet."""
    step = job.next_step + (job.destination is not None)
    return (
        machine in job.routing.stations(step)
        and job.routing.details_of(step).family == family
        and not (job.held or job.awaits_load or job in shop.reach.stranded or shop.reach.blockage(job))
        and (job.station != machine or job.stage not in (Stage.QUEUED, Stage.WORKING))
    )


def _is_anything_under_way(shop: Shop) -> bool:
    if any(each.job and each.can_work and not each.job.held for each in shop.vehicles.values()):
        return True
    return any(each.working and each.up and not each.blocked for each in shop.stations.values())
