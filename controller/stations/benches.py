"""Keeps the record of a manual station that has no link of its own, as its PLC would.

The next part counts as on the bench as soon as the bench is free. A person says when it is done.
"""

from controller.jobs import ledger
from controller.state.shop import Shop
from controller.state.station import StationState
from controller.stations import calling


def is_worked_from_a_tablet(station: StationState) -> bool:
    return station.spec.manual and not station.spec.must_report and station.heard_at is None


def has_room_for_a_finished_part(bench: StationState) -> bool:
    return not bench.spec.output_buffer or len(bench.output) < bench.spec.output_buffer


def move_on(shop: Shop, bench: StationState) -> None:
    for job in [job for job in bench.inbound if job.vehicle is None and job.has_place]:
        ledger.delivered(shop, job)  # it stays for its next operation
    calling.call_next(shop, bench)
    if bench.working is None and (bench.spec.output_buffer or not bench.output):
        jobs = [job for job in bench.input if job.called] if bench.spec.is_called else bench.input[:1]
        if jobs:
            ledger.began(shop, bench, jobs)
            ledger.grant_places(shop, bench)
    for job in bench.inbound:
        if job.has_place and job.vehicle is not None and not job.listed:
            ledger.note_listed(job)
            shop.steer(shop.vehicles[job.vehicle])
