"""The core: events in, commands out. The same events and seed give the same commands."""

import math

from controller import events
from controller.commands import Command, Request, WakeAt
from controller.gates import link as gate_link
from controller.gates import needs, rides
from controller.jobs import intake, lateness
from controller.model.plant import Plant
from controller.operating import closures, evacuation, instructions
from controller.operating.watch import Watch
from controller.policies.base import Policy
from controller.policies.dispatch import Dispatch
from controller.recovery import records, restoring
from controller.settings import Settings
from controller.state.budget import Budget
from controller.state.link import RESETTING
from controller.state.shop import Shop
from controller.state.timers import Timer
from controller.state.vehicle import VehicleState
from controller.stations import link as station_link
from controller.traffic.base import Traffic
from controller.traffic.control import TrafficControl
from controller.vehicles import instant_actions, power, trouble
from controller.vehicles.link import contact, supervision
from controller.vehicles.link.tracking import Tracking
from controller.vehicles.steering import Steering
from controller.vehicles.wayfinding import Wayfinding

# One event may search this many routes, divided by the floor's nodes. Further ones wait for the next event,
# so that on a large floor a burst of searches does not delay the other vehicles' messages.
_SEARCH_ALLOWANCE = 4000
# A vehicle that is steered this often within a second, and five more times for each in the fleet, is going
# round in a circle of decisions. It is left alone for a while, so that time can pass.
_MOST_STEERS = 100
_BREAK = 10.0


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
        self._dispatch = Dispatch(shop, policy)
        self._wayfinding = Wayfinding(shop)
        self._tracking = Tracking(shop)
        self._steering = Steering(shop, self._wayfinding, self._tracking.claims)
        self._watch = Watch(shop)
        self._steers = Budget(_MOST_STEERS + 5 * len(plant.vehicles))
        self._floor_changes = 0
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
        """Change the state, and note in the shop what must be looked at because of that."""
        shop = self.shop
        match event:
            case events.VehicleReported():
                if vehicle := shop.vehicles.get(event.vehicle):
                    self._tracking.on_report(vehicle, event)
                    power.judge(shop, vehicle)
                    if shop.gates:
                        self._review_gates(vehicle)
            case events.StationReported():
                if station := shop.stations.get(event.station):
                    station_link.on_report(shop, station, event)
                    evacuation.on_input(shop, station.name, event.evacuate)
            case events.Tick():
                self._wake_at = math.inf
                for timer, subject in shop.timers.expired(shop.now):
                    self._on_timer(timer, subject)
            case events.JobSubmitted():
                intake.submit(shop, event)
            case events.VehicleConnection():
                if vehicle := shop.vehicles.get(event.vehicle):
                    contact.on_connection(shop, vehicle, event)
            case events.VehicleDescribed():
                if vehicle := shop.vehicles.get(event.vehicle):
                    contact.on_described(shop, vehicle, event)
            case events.StationOffline():
                if station := shop.stations.get(event.station):
                    station_link.on_silence(shop, station)
                elif gate := shop.gates.get(event.station):
                    gate_link.on_silence(shop, gate)
            case events.GateReported():
                if gate := shop.gates.get(event.gate):
                    gate_link.on_report(shop, gate, event)
                    evacuation.on_input(shop, gate.name, event.evacuate)
            case events.Computed():
                self._dispatch.take_result(event.key, event.result)
            case events.ServiceFault():
                shop.alarm(event.code, "", (event.text or event.code) if event.active else None)
            case events.Started():
                self._start(event)
            case events.Reconnected():
                self._ask_everyone()
            case _:
                self._steers.renew()
                instructions.carry_out(shop, event)

    def _start(self, event: events.Started) -> None:
        shop, timeouts = self.shop, self.shop.settings.timeouts
        self._started = shop.now
        restoring.restore(shop, event.epoch, event.records)
        for station in shop.stations.values():
            station_link.start(shop, station)
        for gate in shop.gates.values():
            gate_link.start(shop, gate)
        for vehicle in shop.vehicles.values():
            if shop.gates:
                needs.review(shop, vehicle)
            if vehicle.link.state is RESETTING:
                instant_actions.ask(shop, vehicle, Request.CANCEL_ORDER)
        self._ask_everyone()
        shop.timers.set(Timer.SUPERVISE, "", shop.now + timeouts.resend / 2)

    def _ask_everyone(self) -> None:
        shop, timeouts = self.shop, self.shop.settings.timeouts
        if not shop.roll_called:
            self._roll_call_ends = shop.now + timeouts.roll_call
            shop.timers.set(Timer.ROLL_CALL, "", self._roll_call_ends)
        for vehicle in shop.vehicles.values():
            instant_actions.prompt(shop, vehicle)
            instant_actions.prompt(shop, vehicle, Request.DESCRIBE)
        shop.to_update.update(dict.fromkeys(shop.stations))
        for gate in shop.gates.values():
            gate_link.ask_again(shop, gate)

    def _on_timer(self, timer: Timer, subject: str) -> None:
        shop = self.shop
        match timer:
            case Timer.STEER:
                shop.to_steer[subject] = True
            case Timer.RECONSIDER:
                self._wayfinding.reconsider(shop.vehicles[subject])
            case Timer.GATE:
                self._review_gates(shop.vehicles[subject])
            case Timer.POLICY:
                shop.dispatch_due = True
            case Timer.STALL:
                self._dispatch.check_for_stall()
            case Timer.WATCH:
                self._watch.look()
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
                    contact.on_silence(shop, vehicle)
                    trouble.hand_over(shop, vehicle)
                elif not vehicle.report.driving:
                    shop.account_for(vehicle)
            shop.steer_all()
            shop.timers.set(Timer.WATCH, "", shop.now)

    def _supervise(self) -> None:
        shop, timeouts = self.shop, self.shop.settings.timeouts
        shop.timers.set(Timer.SUPERVISE, "", shop.now + timeouts.resend / 2)
        for vehicle in shop.vehicles.values():
            supervision.supervise(shop, vehicle, timeouts)
        for station in shop.stations.values():
            station_link.supervise(shop, station, timeouts, self._started)
        for gate in shop.gates.values():
            gate_link.supervise(shop, gate)
        evacuation.show(shop)
        lateness.review(shop)
        if shop.roll_called and shop.now > self._roll_call_ends + timeouts.vehicle_silence:
            shop.alarms.forget_absent()

    def _settle(self) -> None:
        """Act on what the event has touched, in four phases. The first three repeat for each vehicle.

        Dispatch comes first, so that a vehicle which has just come free is not parked before it gets a job.
        Work lists come last, so that each station gets one, whatever has changed.
        """
        shop, wayfinding = self.shop, self._wayfinding
        enough_searches = wayfinding.searches + self._most_searches
        while True:
            if shop.dispatch_due or shop.traffic.changes != self._floor_changes:
                self._floor_changes = shop.traffic.changes
                self._dispatch.run_or_defer()
            if shop.traffic.disturbed:
                self._wake_disturbed_vehicles()
            if not shop.to_steer or wayfinding.searches >= enough_searches:
                break
            self._steer_next_vehicle()
        if shop.to_update:
            self._send_work_lists()
        if shop.gates_to_update:
            self._operate_gates()

    def _wake_disturbed_vehicles(self) -> None:
        disturbed = self.shop.traffic.disturbed
        self.shop.to_steer.update(dict.fromkeys(disturbed, True))
        disturbed.clear()

    def _steer_next_vehicle(self) -> None:
        shop = self.shop
        name = next(iter(shop.to_steer))
        vehicle, afresh = shop.vehicles[name], shop.to_steer.pop(name)
        if shop.closed_lanes or shop.traffic.barred:
            closures.take_back(shop, vehicle)
        if not afresh:
            self._steering.drive_on(vehicle)
        elif self._steers.allows(name, shop.now):
            self._steering.steer(vehicle)
        else:
            shop.steer(vehicle, shop.now + _BREAK)
        shop.traffic.disturbed.pop(name, None)
        if shop.gates:
            self._review_gates(vehicle)

    def _review_gates(self, vehicle: VehicleState) -> None:
        needs.review(self.shop, vehicle)
        rides.change_map(self.shop, vehicle)

    def _operate_gates(self) -> None:
        shop = self.shop
        for name in shop.gates_to_update:
            gate_link.update(shop, shop.gates[name])
        if not shop.unaccounted:  # until then no request is changed
            shop.gates_to_update.clear()

    def _send_work_lists(self) -> None:
        shop = self.shop
        for name in list(shop.to_update):
            station_link.send_work_list(shop, shop.stations[name])
        shop.to_update.clear()

    def _commands(self) -> list[Command]:
        shop = self.shop
        wake_at = shop.now if shop.to_steer or shop.dispatch_due else shop.timers.earliest
        if wake_at < self._wake_at:
            self._wake_at = wake_at
            shop.outbox.append(WakeAt(wake_at))
        commands = shop.outbox[:]
        shop.outbox.clear()
        if shop.unsaved:
            if self._durable:
                commands[:0] = records.changes(shop)
            shop.unsaved.clear()
        return commands
