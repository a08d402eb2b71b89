"""A person at a bench reports an operation."""

from controller.commands import Refusal
from controller.events import ReportWork, Result
from controller.jobs import ledger
from controller.operating.refusing import RefusedError, find
from controller.state.shop import Shop
from controller.stations import benches, contents


def report_work(shop: Shop, event: ReportWork) -> None:
    bench = find(shop.stations, event.station, "station")
    if not bench.spec.manual:
        raise RefusedError(f"{bench.name} is not a manual station", Refusal.INVALID)
    if not benches.is_worked_from_a_tablet(bench):
        raise RefusedError(f"{bench.name} has a link of its own, and reports its work there")
    job = next((job for job in bench.on_machine if job.id == event.job), None)
    if job is None or (job.step, job.reworks) != (event.operation, event.attempt):
        raise RefusedError(
            f"that operation of job {event.job} is not on {bench.name}; it may be reported already"
        )
    if event.result is Result.REWORK and job.routing.details_of(job.step).rework is None:
        raise RefusedError(f"the routing of job {job.id} has no rework from here", Refusal.INVALID)
    if not benches.has_room_for_a_finished_part(bench):
        raise RefusedError(f"{bench.name}'s output is full; report the part once another has been fetched")
    contents.finish(shop, bench, job, event.result)
    ledger.grant_places(shop, bench)
    shop.to_update[bench.name] = None
