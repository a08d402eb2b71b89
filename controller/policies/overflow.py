"""Parks jobs that are in the way in overflow stores. It runs after the policy, whichever that is."""

from collections.abc import Iterator

from controller.jobs import guard
from controller.state.job import Job, Stage
from controller.state.shop import Shop
from controller.state.station import StationState
from controller.state.vehicle import VehicleState
from controller.stations import benches


def parking_moves(shop: Shop, stores: list[str]) -> Iterator[tuple[Job, str, VehicleState]]:
    """Each must be made before the next is asked for."""
    for job in list(shop.jobs.ready.values()):
        idle = [vehicle for vehicle in shop.vehicles.values() if shop.is_idle(vehicle)]
        if not idle:
            return
        if not _is_in_the_way(shop, job, shop.stations[job.station]):
            continue
        choices = [
            (guard.driving_time(shop, vehicle, job, store), store, vehicle.name)
            for store in stores
            if guard.cannot_park(shop, job, store) is None
            for vehicle in idle
            if guard.cannot_carry(shop, vehicle, job, store) is None
        ]
        if choices:
            _, store, vehicle = min(choices)
            yield job, store, shop.vehicles[vehicle]


def _is_in_the_way(shop: Shop, job: Job, machine: StationState) -> bool:
    """It cannot go on, and its machine stands because of it although there is work."""
    if not machine.spec.processes or machine.being_fetched or not machine.available:
        return False
    if job in shop.reach.clogs.get(machine.name, ()):
        return _is_wanted(shop, machine, by_anyone=True)
    # A bench with a tablet does not say that it is blocked, but no part can be reported there.
    cannot_report = benches.is_worked_from_a_tablet(machine) and not benches.has_room_for_a_finished_part(
        machine
    )
    stands = machine.blocked or cannot_report or not machine.spec.output_buffer
    if not stands or not (machine.input or _is_wanted(shop, machine, by_anyone=False)):
        return False
    return all(guard.refusal(shop, job, to) for to in guard.options(shop, job))


def _is_wanted(shop: Shop, machine: StationState, by_anyone: bool) -> bool:
    """Some job that can get to its end needs the machine: next, or with `by_anyone` at any later step."""
    for job in shop.jobs.samples():
        if job.station == machine.name and job.stage is Stage.READY:
            continue
        if by_anyone:
            first = job.step if job.station == machine.name else job.next_step
            needs = any(machine.name in operation for operation in job.routing.operations[first:])
        else:
            needs = job.stage in (Stage.WAITING, Stage.READY) and machine.name in guard.options(shop, job)
        if needs and not job.held and shop.reach.blockage(job, shop.reach.but_for_clogs) is None:
            return True
    return False
