"""The core: events in, commands out. The same events and seed give the same commands."""

import math

from controller import events
from controller.commands import Command, Request, WakeAt
from controller.jobs import intake
from controller.model.plant import Plant
from controller.model.ranges import Ranges
from controller.operating import instructions
from controller.policies.base import Policy
from controller.policies.dispatch import Dispatch
from controller.policies.live_view import View
from controller.recovery import records
from controller.settings import Settings
from controller.state.shop import Shop
from controller.state.timers import Timer
from controller.stations import link
from controller.traffic.base import Traffic
from controller.traffic.control import TrafficControl
from controller.vehicles import condition, questions
from controller.vehicles.charging import Charging
from controller.vehicles.errands import Errands
from controller.vehicles.link import supervision
from controller.vehicles.link.tracking import Tracking

# Routes searched for one event, times the floor's nodes. More wait for the next, so none holds up the rest.
_SEARCH_ALLOWANCE = 4000
_RECONSIDER_EVERY = 5.0


class Controller:
    def __init__(
        self,
        plant: Plant,
        settings: Settings,
        policy: Policy,
        *,
        traffic: type[Traffic] = TrafficControl,
        durable: bool = False,
    ) -> None:
        self.shop = shop = Shop(plant, settings, traffic)
        ranges = Ranges(plant, shop.roadmaps, settings)
        self.view = View(shop, ranges)
        self._dispatch = Dispatch(shop, self.view, policy)
        self._charging = Charging(shop, ranges)
        self._errands = Errands(shop, self._charging)
        self._tracking = Tracking(shop)
        self._durable = durable
        self._most_searches = max(1, _SEARCH_ALLOWANCE // len(plant.layout.nodes))
        self._started = self._roll_call_ends = 0.0
        self._wake_at = math.inf

    def handle(self, event: events.Event, now: float) -> list[Command]:
        self.shop.now = now
        self._take_in(event)
        self._settle()
        return self._commands()

    def _take_in(self, event: events.Event) -> None:
        shop = self.shop
        match event:
            case events.VehicleReported():
                if vehicle := shop.vehicles.get(event.vehicle):
                    self._tracking.on_report(vehicle, event)
                    self._charging.judge(vehicle)
            case events.StationReported():
                if station := shop.stations.get(event.station):
                    link.on_report(shop, station, event)
            case events.Tick():
                self._wake_at = math.inf
                for timer, subject in shop.timers.expired(shop.now):
                    self._on_timer(timer, subject)
            case events.JobSubmitted():
                intake.submit(shop, event)
            case events.VehicleConnection():
                if vehicle := shop.vehicles.get(event.vehicle):
                    supervision.on_connection(shop, vehicle, event.online)
            case events.VehicleDescribed():
                if vehicle := shop.vehicles.get(event.vehicle):
                    supervision.on_described(shop, vehicle, event)
            case events.StationOffline():
                if station := shop.stations.get(event.station):
                    link.on_silence(shop, station)
            case events.Computed():
                self.view.results[event.key] = event.result
                shop.dispatch_due = True
            case events.ServiceFault():
                shop.alarm(event.code, "", (event.text or event.code) if event.active else None)
            case events.Started():
                self._start(event)
            case events.Reconnected():
                self._ask_everyone()
            case _:
                instructions.carry_out(shop, event)

    def _start(self, event: events.Started) -> None:
        shop, timeouts = self.shop, self.shop.settings.timeouts
        self._started = shop.now
        records.restore(shop, event.epoch, event.records)
        for station in shop.stations.values():
            link.start(shop, station)
        for vehicle in shop.vehicles.values():
            vehicle.idle_since = vehicle.moved_at = shop.now
            if vehicle.resetting:
                questions.ask(shop, vehicle, Request.CANCEL_ORDER)
        self._ask_everyone()
        if timeouts is not None:
            shop.timers.set(Timer.SUPERVISE, "", shop.now + timeouts.resend / 2)

    def _ask_everyone(self) -> None:
        shop, timeouts = self.shop, self.shop.settings.timeouts
        if not shop.roll_called:
            self._roll_call_ends = shop.now + (timeouts.roll_call if timeouts else 1.0)
            shop.timers.set(Timer.ROLL_CALL, "", self._roll_call_ends)
        for vehicle in shop.vehicles.values():
            questions.prompt(shop, vehicle)
            questions.prompt(shop, vehicle, Request.DESCRIBE)
        shop.to_update.update(dict.fromkeys(shop.stations))

    def _on_timer(self, timer: Timer, subject: str) -> None:
        shop = self.shop
        match timer:
            case Timer.STEER:
                shop.to_steer[subject] = True
            case Timer.RECONSIDER:
                self._reconsider(subject)
            case Timer.POLICY:
                shop.dispatch_due = True
            case Timer.STALL:
                self._dispatch.check_for_stall()
            case Timer.SUPERVISE:
                self._supervise()
            case Timer.ROLL_CALL:
                self._close_roll_call()

    def _close_roll_call(self) -> None:
        shop = self.shop
        if shop.now < self._roll_call_ends:
            shop.timers.set(Timer.ROLL_CALL, "", self._roll_call_ends)
        elif ("broker_lost", "") not in shop.alarms.active:
            shop.roll_called = True
            for vehicle in shop.vehicles.values():
                if vehicle.report is None:
                    supervision.on_silence(shop, vehicle)
                    condition.hand_over(shop, vehicle)
                elif not vehicle.report.driving:
                    shop.account_for(vehicle)
            shop.steer_all()

    def _reconsider(self, name: str) -> None:
        shop = self.shop
        vehicle, route = shop.vehicles[name], shop.traffic.routes.get(name)
        if route and route.waits_for and route.released <= vehicle.ahead and not shop.fleet_paused:
            vehicle.reconsider_at = shop.now + _RECONSIDER_EVERY
            shop.traffic.reconsider(route, shop.now)
            shop.steer(vehicle)

    def _supervise(self) -> None:
        shop, timeouts = self.shop, self.shop.settings.timeouts
        assert timeouts is not None
        shop.timers.set(Timer.SUPERVISE, "", shop.now + timeouts.resend / 2)
        for vehicle in shop.vehicles.values():
            supervision.supervise(shop, vehicle, timeouts)
        for station in shop.stations.values():
            link.supervise(shop, station, timeouts, self._started)

    def _settle(self) -> None:
        """Dispatch first, so that a vehicle which has just come free is not parked before it gets a job."""
        shop, errands = self.shop, self._errands
        to_steer, disturbed = shop.to_steer, shop.traffic.disturbed
        errands.searches = 0
        while True:
            if shop.dispatch_due:
                self._dispatch.run_or_defer()
            if disturbed:
                to_steer.update(dict.fromkeys(disturbed, True))
                disturbed.clear()
            if not to_steer or errands.searches >= self._most_searches:
                break
            name = next(iter(to_steer))
            (errands.steer if to_steer.pop(name) else errands.drive_on)(shop.vehicles[name])
            disturbed.pop(name, None)
        while shop.to_update:
            name = next(iter(shop.to_update))
            del shop.to_update[name]
            link.send_work_list(shop, shop.stations[name])

    def _commands(self) -> list[Command]:
        shop = self.shop
        wake_at = shop.now if shop.to_steer else shop.timers.earliest
        if wake_at < self._wake_at:
            self._wake_at = wake_at
            shop.outbox.append(WakeAt(wake_at))
        commands: list[Command] = [*records.changes(shop), *shop.outbox] if self._durable else shop.outbox[:]
        shop.outbox.clear()
        shop.changed_jobs.clear()
        shop.changed_vehicles.clear()
        shop.changed_plant = False
        return commands
