"""What the log says about the core's decisions. Each line names its job, vehicle or station."""

from collections.abc import Sequence
from dataclasses import asdict

import structlog

from controller.commands import AlarmChanged, Ask, Command, Drive, JobStatus, JobUpdate, Refused
from controller.events import Event, Instruction, JobSubmitted, VehicleConnection
from controller.state.alarms import NEXT_STEPS
from controller.state.shop import Shop


class Narrator:
    def __init__(self, shop: Shop) -> None:
        self._shop = shop
        self._log = structlog.get_logger().bind()
        self._verbose = self._log.is_enabled_for(10)

    def __call__(self, event: Event, commands: Sequence[Command], now: float) -> None:
        if isinstance(event, VehicleConnection):
            self._log.info("vehicle online" if event.online else "vehicle offline", vehicle=event.vehicle)
        elif hasattr(event, "by") and isinstance(event, Instruction):
            reasons = [command.reason for command in commands if isinstance(command, Refused)]
            refusal = {"refused": reasons[0]} if reasons else {}
            self._log.info("instruction", kind=type(event).__name__, **asdict(event), **refusal)
        for command in commands:
            if isinstance(command, Drive):
                self._drive(command)
            elif isinstance(command, JobUpdate):
                self._job(command, event)
            elif isinstance(command, AlarmChanged):
                self._alarm(command)
            elif self._verbose and isinstance(command, Ask):
                self._log.debug("instant action", vehicle=command.vehicle, request=command.request.value)

    def _drive(self, drive: Drive) -> None:
        if action := drive.action:
            self._log.info(
                f"sent to {action.kind.value}",
                vehicle=drive.vehicle,
                job=action.job,
                station=action.station,
                order=drive.order,
            )
        elif self._verbose:
            job = self._shop.vehicles[drive.vehicle].job
            self._log.debug(
                "track released",
                vehicle=drive.vehicle,
                job=job and job.id,
                order=drive.order,
                update=drive.update,
                to=drive.base[-1],
            )

    def _job(self, update: JobUpdate, event: Event) -> None:
        fields = {"job": update.job, "product": update.product}
        if update.reason:
            fields["reason"] = update.reason
        if update.status in (JobStatus.REJECTED, JobStatus.LOST):
            self._log.warning(f"job {update.status.value}", **fields)
        elif not (isinstance(event, JobSubmitted) and self._is_repeat(event.job)):
            self._log.info(f"job {update.status.value}", **fields)

    def _is_repeat(self, job_id: str) -> bool:
        job = self._shop.jobs.get(job_id)
        return job is not None and job.submitted < self._shop.now

    def _alarm(self, change: AlarmChanged) -> None:
        alarm, shop = change.alarm, self._shop
        fields = {"code": alarm.code}
        if alarm.code.startswith("job_"):
            fields["job"] = alarm.subject
        elif alarm.subject in shop.vehicles and not alarm.code.startswith("station_"):
            fields["vehicle"] = alarm.subject
        elif alarm.subject:
            fields["station" if alarm.subject in shop.stations else "subject"] = alarm.subject
        if change.active:
            self._log.warning("alarm", **fields, text=alarm.text, next_step=NEXT_STEPS.get(alarm.code, ""))
        else:
            self._log.info("alarm cleared", **fields)
