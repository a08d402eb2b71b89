"""Random plants whose vehicles have mixed habits, under faults, lost messages and crashes.

python -m benchmarks.varied_fleet [--seeds 2000] [--without claim|proof]

A person answers each alarm after a minute, truthfully, so that every run can end. A vehicle is pushed or
swerves only where no other has been released, and says so at once. So every collision counts, since a report
could have prevented it. A quarter of the plants talk through the VDA 5050 codecs.
`--without` takes one rule out of the core, to show that the runs would notice.
"""

import argparse
import math
import sys
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from itertools import pairwise
from random import Random
from unittest.mock import patch

from adapters.files.plant_loader import parse_plant
from benchmarks.plants import random_plant
from benchmarks.trials import POLICIES, Outcome, policy_for, print_table, tally, whereabouts
from controller import events
from controller.model.roadmap import roadmaps
from controller.traffic.cells import Cells
from controller.traffic.promise import assess
from controller.traffic.surroundings import distance_to_lane
from controller.vehicles import loads
from controller.vehicles.link.space import Space
from simulator.habits import draw_habits
from simulator.link import LinkFaults
from simulator.runner import FaultyRunner
from simulator.vehicle import Hold
from tests.support.vda5050 import WiredRunner

LINK = LinkFaults(loss=0.03, repeat=0.02, delay=0.05, stale=0.01, max_delay=1.5)
JOBS, MISHAPS = 8, 12
PERSON_COMES_AFTER = 60.0


def varied_plant(seed):
    luck = Random(f"varied {seed}")
    data = random_plant(seed, max_vehicles=5, stops=True, batteries=luck.random() < 0.6)
    for station in data["stations"].values():
        if station["kind"] == "machine":
            station.update(luck.choice([{}, {}, {"handshake": True}, {"reports_jobs": False}]))
    for kind in data["vehicle_types"].values():
        if deviation := luck.choice((0, 0.2, 0.5, 0.8)):
            kind["vda5050"] = {"deviation": deviation}
        if "battery" in kind:
            kind["battery"].update(luck.choice([{}, {"standby_time": "6h"}, {"ceiling": 90}]))
    for vehicle in data["vehicles"].values():
        vehicle["protocol"] = luck.choice(("2.0", "2.1", "3.0"))
    plant_file = parse_plant(data)
    # Vehicles dock undeclared where the floor has room for that, and declared where only the promise has.
    for kind in data["vehicle_types"].values():
        kind["docking_depth"] = 1.0
    declared = parse_plant(data)
    roomy = _cell_count(declared) == _cell_count(plant_file)
    docks = roomy or assess(declared.plant, declared.control).holds
    if docks and not (roomy and luck.random() < 0.7):
        plant_file = declared
    habits = {name: draw_habits(luck, vehicle.type) for name, vehicle in plant_file.plant.vehicles.items()}
    if not docks:
        habits = {name: each.model_copy(update={"docking": 0.0}) for name, each in habits.items()}
    return replace(plant_file, simulation=replace(plant_file.simulation, habits=habits))


def _cell_count(plant_file):
    return Cells(plant_file.plant, roadmaps(plant_file.plant), 0.0).count


class Shift:
    def __init__(self, seed):
        self.luck = Random(f"shift {seed}")
        self.policy, policy = policy_for(seed)
        wired = seed // len(POLICIES) % 4 == 1
        runner_type = WiredRunner if wired else FaultyRunner
        self.runner = runner_type(varied_plant(seed), seed=seed, policy=policy, jobs=JOBS, link=LINK)
        self.world = self.runner.world
        if wired:  # these vehicles do leave their track, and the referee judges what comes of it
            self.runner.unseen.update(self.world.vehicles)
        self.world.referee.patience = 3000
        self.held, self.displaced, self.driven_by_hand = set(), 0, 0
        self._came_from, self._put_on = {}, {}

    def run(self):
        world = self.world
        self.runner.at(0, self._do_rounds)
        for _ in range(MISHAPS):
            self.runner.run(world.now + self.luck.uniform(10, 90), stop=lambda: world.done)
            if not world.done:
                self._mishap()
        self.runner.run(world.now + 20_000, stop=self._is_over)
        return self.runner.run(world.now + 120)

    def _is_over(self):
        world = self.world
        return world.referee.stalled or (world.done and not self.runner.controller.shop.jobs.open)

    def _mishap(self):
        luck, runner, seconds = self.luck, self.runner, self.luck.uniform(1, 60)
        vehicle = luck.choice(list(self.world.vehicles.values()))
        if vehicle.faulty or not vehicle.localised:
            return

        def lose_power_and_load():
            if vehicle.deck.load and not vehicle.handling:
                vehicle.reboot(seconds)
                vehicle.unload_by_hand()

        def block_next_node():
            if vehicle.spec.protocol == "3.0" and vehicle.order.horizon:
                self.world.floor.blocked_nodes.add(node := vehicle.order.horizon[0])
                runner.at(self.world.now + seconds, lambda: self.world.floor.blocked_nodes.discard(node))

        luck.choice(
            [
                lambda: vehicle.reboot(seconds),
                lambda: vehicle.fall_silent(seconds, last_will=luck.random() < 0.5),
                lambda: vehicle.emergency_stop(seconds),
                lambda: vehicle.break_down(seconds),
                lambda: vehicle.stop_for(seconds),
                lambda: vehicle.switch_to_manual(seconds),
                lambda: vehicle.switch_to_service(seconds),
                lambda: vehicle.intervene(seconds),
                lambda: vehicle.habits.position and vehicle.lose_position(seconds),
                lambda: vehicle.spec.protocol == "3.0" and not vehicle.order.active and vehicle.hibernate(),
                lambda: vehicle.raise_error("OVERHEATING", seconds=seconds),
                lambda: vehicle.reject_next_order(luck.choice((1, 9))),
                lambda: vehicle.lose_next_order(luck.choice((1, 9))),
                vehicle.fail_next_handling,
                block_next_node,
                lambda: luck.random() < 0.15 and lose_power_and_load(),
                lambda: self._displace(vehicle, seconds, swerve=False),
                lambda: self._displace(vehicle, seconds, swerve=True),
                lambda: runner.crash(seconds / 5),
            ]
        )()

    def _displace(self, vehicle, seconds, swerve):
        luck, here = self.luck, vehicle.drivetrain.position()
        metres = luck.choice((-1, 1)) * luck.uniform(0.3, 2.5)
        dx, dy = -metres * math.sin(here.theta), metres * math.cos(here.theta)
        able = vehicle.habits.position and not (vehicle.handling or vehicle.battery.charging)
        if not (able and self._is_clear(vehicle, here.x + dx, here.y + dy, 8.0 if swerve else 0.3)):
            return
        if swerve:
            vehicle.swerve(metres, seconds / 3)
        else:
            self._came_from[vehicle.name] = here
            self._said_at_once(vehicle, lambda: vehicle.push_aside(dx, dy))
        self.displaced += vehicle.astray

    def _is_clear(self, vehicle, x, y, margin):
        """No other vehicle is near the point, or has been sent an order that passes it."""
        if self.runner.down or not self.runner.controller.shop.roll_called:
            return False
        nodes, routes = self.world.plant.layout.nodes, self.runner.controller.shop.traffic.routes
        for other in self.world.vehicles.values():
            if other is not vehicle:
                reach = vehicle.spec.type.radius + other.spec.type.radius + other.habits.docking + margin
                there, route = other.drivetrain.position(), routes.get(other.name)
                track = [nodes[name] for name in route.released_nodes] if route else []
                gaps = [distance_to_lane((x, y), *edge) for edge in pairwise(track[:1] + track)]
                swerves = other.astray and Hold.PUSHED not in other.holds
                if swerves or min(math.hypot(there.x - x, there.y - y), *gaps, math.inf) < reach:
                    return False
        return True

    def _said_at_once(self, vehicle, move):
        with self.runner._up.faultless(f"vehicle {vehicle.name}"):
            move()
            vehicle.report_at_once()

    def _do_rounds(self):
        runner, world = self.runner, self.world
        runner.at(world.now + 20, self._do_rounds)
        if runner.down:
            return
        shop = runner.controller.shop
        self.held.update(job for code, job in shop.alarms.active if code == "job_held")
        for (code, subject), alarm in list(shop.alarms.active.items()):
            if world.now - alarm.since >= PERSON_COMES_AFTER:
                if code == "job_held":
                    runner.tell(events.ResolveLoad(subject, whereabouts(world, subject)))
                elif code in ("vehicle_off_track", "vehicle_too_close") or "set its position" in alarm.text:
                    self._find(world.vehicles[subject])
                elif code == "vehicle_stalled" and subject in self._came_from:
                    # Another vehicle has taken the place that it was pushed from.
                    self._drive_to_a_node(world.vehicles[subject])
        troubled = {subject for _, subject in shop.alarms.active}
        self._put_on = {name: node for name, node in self._put_on.items() if name in troubled}
        for name, came_from in list(self._came_from.items()):
            vehicle = world.vehicles[name]
            if self.luck.random() < 0.3 and self._is_clear(vehicle, came_from.x, came_from.y, 0.3):
                del self._came_from[name]
                self._said_at_once(vehicle, vehicle.push_back)

    def _find(self, vehicle):
        if not (vehicle.holds & {Hold.PUSHED, Hold.LOST, Hold.PERSON} or vehicle.order.active):
            self._drive_to_a_node(vehicle)

    def _drive_to_a_node(self, vehicle):
        """One of the track that the console shows for the vehicle. Then tell it which."""
        route = self.runner.controller.shop.traffic.routes.get(vehicle.name)
        here, nodes = vehicle.drivetrain.position(), self.world.plant.layout.nodes
        if self._put_on.get(vehicle.name) == vehicle.last_node and not vehicle.astray and vehicle.localised:
            route = None  # that has not helped, so any other free node will do
        own = route.released_nodes if route else [name for name in nodes if name != vehicle.last_node]
        by_distance = sorted(own, key=lambda name: nodes[name].distance_to(here.x, here.y))
        margin = -0.99 if route else 0.3
        clear = (
            name for name in by_distance if self._is_clear(vehicle, nodes[name].x, nodes[name].y, margin)
        )
        if vehicle.silent or (node := next(clear, None)) is None:
            return
        self.driven_by_hand += 1
        self._put_on[vehicle.name] = node
        self._came_from.pop(vehicle.name, None)
        localised = vehicle.localised

        def drive_there():
            vehicle.move_by_hand(node)
            vehicle.localised = localised
            vehicle.switch_to_automatic()

        self._said_at_once(vehicle, drive_there)
        self.runner.at(self.world.now + 3, events.SetVehiclePosition(vehicle.name, node))


def trial(seed):
    shift = Shift(seed)
    summary, world, runner = shift.run(), shift.world, shift.runner
    outcome = Outcome(f"seed {seed} ({world.plant.name}, {len(world.vehicles)} vehicles, {shift.policy})")
    outcome.problems += map(str, summary.violations)
    outcome.problems += [alarm.text for alarm in runner.alarms if alarm.code == "policy_failed"][:1]
    kinds = {violation.kind.value for violation in summary.violations}
    outcome.counts.update(kinds, moved_on=not kinds.isdisjoint(("lost_job", "doubled_job", "wrong_handling")))
    if unfinished := len(runner.controller.shop.jobs.open):
        outcome.problems.append(
            f"{unfinished} jobs are open, under {sorted(runner.controller.shop.alarms.active)}"
        )
    taken = shift.held & world.floor.taken.keys()
    outcome.counts.update(
        jobs=world.intake.arrived,
        unfinished=unfinished,
        held=len(shift.held),
        taken=len(taken),
        displaced=shift.displaced,
        by_hand=shift.driven_by_hand,
        crashes=runner.crashes,
    )
    return outcome


def without(rule):
    """The core as it would be without one of its rules."""
    if rule == "claim":  # it locks only released track
        return patch.object(Space, "besides", lambda *_: ())
    if rule == "proof":
        return patch.object(loads, "is_proven", partial(_may_have_been_done, loads.is_proven))
    return nullcontext()


def _may_have_been_done(is_proven, vehicle, order, report, arrival):
    """It may have got there, and nothing in its state says that the action was not made."""
    action = order.last.action
    undenied = action.id not in report.actions and (report.loaded is None or loads.shows_done(action, report))
    return is_proven(vehicle, order, report, arrival) or (arrival is not loads.Arrival.NO and undenied)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seeds", type=int, default=2000, help="how many")
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--without", choices=("claim", "proof"))
    given = parser.parse_args()
    with without(given.without):
        total = tally(map(trial, range(given.first, given.first + given.seeds)))
    columns = {
        "runs": "Runs",
        "jobs": "Jobs",
        "crashes": "Crashes",
        "displaced": "Pushes and swerves",
        "by_hand": "Vehicles that a person drove to a node",
        "held": "Jobs held",
        "taken": "Of these, really taken off",
        "unfinished": "Unfinished",
        "collision": "Runs with a collision",
        "moved_on": "With a job wrongly moved on",
        "flat_battery": "With a flat battery",
        "failed": "Failed in any way",
    }
    print_table(columns.values(), [[f"{total[key]:,}" for key in columns]])
    sys.exit(bool(total["failed"]))


if __name__ == "__main__":
    main()
