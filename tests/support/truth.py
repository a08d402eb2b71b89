"""Checks the words of a reason against the virtual plant. A clause that no rule here knows is a failure.

What an operator has set, and what the vehicles have been sent to do, are no facts of the plant. The test
keeps the first itself, and reads the second from the core.
"""

import re
from itertools import permutations

import networkx as nx

NAME = r"([\w.-]+)"
RULES = []


def rule(pattern):
    def add(check):
        RULES.append((re.compile(pattern.replace("@", NAME)), check))
        return check

    return add


class Truth:
    def __init__(self, runner):
        self.world, self.shop = runner.world, runner.controller.shop
        self.closed, self.out_of_service = set(), set()
        self.used = set()

    def check(self, subject, text):
        """`subject` is the job's part, the vehicle or the station that the reason is about."""
        text = re.sub(r"(arrival order|no job); ", r"\1, ", text)
        for clause in text.split("; "):
            self.check_clause(subject, clause)

    def check_clause(self, subject, clause):
        for pattern, check in RULES:
            if match := pattern.fullmatch(clause):
                self.used.add(check.__name__)
                assert check(self, subject, *match.groups()), f"not true: {clause}"
                return True
        raise AssertionError(f"no rule for: {clause}")

    def parts(self, name):
        station = self.world.stations[name]
        if station.spec.keeps:
            return [*[None] * station.loads, *station.parked.values()]
        return station.parts if name in self.world.machines else station.held

    def coming(self, name):
        return len(self.shop.stations[name].inbound)

    def places(self, name):
        return self.world.stations[name].spec.places

    def has_work(self, name):
        machine = self.world.machines[name]
        return bool(machine.working or machine.input or self.coming(name))

    def open_lanes(self):
        layout, gates = self.world.plant.layout, self.world.gates
        lanes = nx.DiGraph()
        lanes.add_nodes_from(layout.nodes)
        doors = (door for name, door in layout.doors.items() if gates[name].faulty)
        shut = self.closed | {frozenset(lane) for door in doors for lane in door.lanes}
        lanes.add_edges_from(edge for edge in layout.edges if frozenset(edge) not in shut)
        for name, lift in layout.lifts.items():
            lanes.add_edges_from(() if gates[name].faulty else permutations(lift.nodes, 2))
        return lanes

    def is_obstructed(self):
        devices = (*self.world.vehicles.values(), *self.world.gates.values())
        return bool(self.closed) or any(each.faulty for each in devices)

    def is_low(self, name):
        """Where the ways are long, it is charged beyond the usual mark before it may work again."""
        battery = self.world.vehicles[name].battery
        return battery.read() < (100 if battery.charging and self.shop.vehicles[name].must_charge else 80)

    def is_stopped(self, name):
        """It has failed itself, or stands at a gate that has."""
        trouble = self.shop.vehicles[name].trouble
        held = trouble and trouble.code == "held_by_gate" and any(g.faulty for g in self.world.gates.values())
        return self.world.vehicles[name].faulty or held


def _unless_silent(check):
    """What a silent station holds is known only as of its last report."""

    def checked(truth, subject, *words):
        silent = any(word in truth.world.stations and truth.world.stations[word].silent for word in words)
        return silent or check(truth, subject, *words)

    checked.__name__ = check.__name__
    return checked


@rule("(?:its way out is blocked|it could not go on from [\\w]+): (.*)")
def blocked(truth, part, cause):
    return truth.check_clause(part, cause)


@rule("@ is (down|silent|out of service)")
def not_serving(truth, _, name, state):
    station = truth.world.stations[name]
    return {"down": not station.up, "silent": station.silent}.get(state, name in truth.out_of_service)


@rule("(?:waiting for @'s permit|@ withholds its permit)")
def permit(truth, _, asked, withholding):
    station = truth.world.stations[asked or withholding]
    return station.withholding or station.silent


@rule("the last free vehicle is kept until @ gives a permit")
def last_vehicle(truth, _, name):
    free = [
        each
        for key, each in truth.world.vehicles.items()
        if not each.faulty and getattr(truth.shop.vehicles[key].job, "destination", None) != name
    ]
    return truth.world.stations[name].spec.handshake and truth.coming(name) and len(free) == 1


@rule("@ is full")
@_unless_silent
def full(truth, _, name):
    return len(truth.parts(name)) >= truth.places(name)


@rule("@ is full once the jobs on their way to it are there")
@_unless_silent
def promised(truth, _, name):
    return len(truth.parts(name)) < truth.places(name) <= len(truth.parts(name)) + truth.coming(name)


@rule("@ has room only for the jobs already in the shop")
def spoken_for(truth, _, name):
    inside = [job for job in truth.shop.jobs.in_shop if truth.world.floor.parts[job].product.sink == name]
    return len(truth.parts(name)) + len(inside) >= truth.places(name)


@rule("(?:@'s last place is kept for a job .*|filling @ would leave .* waiting on each other)")
@_unless_silent
def last_place(truth, _, one, other):
    name = one or other
    return truth.parts(name) and len(truth.parts(name)) + truth.coming(name) == truth.places(name) - 1


@rule("@'s last place stays free until a job that is on its way has come")
def last_place_stays_free(truth, _, name):
    return truth.coming(name) and len(truth.parts(name)) + truth.coming(name) == truth.places(name) - 1


@rule("@ is clogged by parts that cannot leave")
def clogged(truth, _, name):
    machine = truth.world.machines[name]
    places = (machine.spec.output_buffer or 1) if machine.spec.reports_jobs else 1
    stations = truth.world.stations
    sink_full = any(len(truth.parts(n)) >= truth.places(n) for n, s in stations.items() if s.spec.ends_jobs)
    broken = truth.is_obstructed() or truth.out_of_service or sink_full
    broken = broken or any(each.faulty for each in stations.values())
    return broken and len(machine.parts) + truth.coming(name) >= places


@rule("@'s room is kept for a load that cannot get there")
def spoken_for_in_vain(truth, _, name):
    loads = [truth.world.floor.parts[job.id] for job in truth.shop.stations[name].inbound]
    return truth.is_obstructed() and any(part.place in truth.world.vehicles for part in loads)


@rule("going to @ now could leave jobs waiting on each other for ever")
def could_deadlock(truth, _, name):
    machines = truth.world.machines
    inside = sum(len(truth.parts(each)) + truth.coming(each) for each in machines)
    return inside and any(truth.places(each) == 1 for each in machines)


@rule(r"(?:no route to [\w.-]+: )?(a closed lane.*|a door or lift.*) cuts .* \((.*)\)")
def cut(truth, _, kinds, obstacles):
    def is_obstacle(words):
        if words in truth.world.gates:
            return "a door or lift" in kinds and truth.world.gates[words].faulty
        if lane := re.fullmatch(f"lane {NAME} to {NAME}", words):
            return "a closed lane" in kinds and frozenset(lane.groups()) in truth.closed
        return "a stopped vehicle" in kinds and truth.is_stopped(words)

    return all(map(is_obstacle, obstacles.split(", ")))


@rule("no vehicle can get to @ and back")
def unvisited(truth, _, name):
    if any(vehicle.faulty for vehicle in truth.world.vehicles.values()):
        return True
    lanes, dock = truth.open_lanes(), f"{name}_DOCK"
    return not all(
        nx.has_path(lanes, dock, each.last_node) and nx.has_path(lanes, each.last_node, dock)
        for each in truth.world.vehicles.values()
    )


@rule("@ has no way by @ to @ and back")
def no_way(truth, *_):
    return truth.is_obstructed()


@rule("@ could not get back, and is the last vehicle in its part of the floor")
def no_return(truth, *_):
    return truth.is_obstructed()


@rule("no vehicle that can take it from @ to @ is at work")
def no_fleet(truth, *_):
    return all(map(truth.is_stopped, truth.world.vehicles))


@rule("no vehicle is free")
def none_free(truth, _):
    return all(
        each.deck.load or truth.is_stopped(name) or truth.is_low(name) or truth.shop.vehicles[name].job
        for name, each in truth.world.vehicles.items()
    )


@rule("(?:@ has too little charge|low on charge, .* charger)")
def low(truth, subject, name):
    return (truth.world.vehicles[name] if name else subject).battery.read() < 80


@rule("has job @, and charges first at @")
def charges_first(truth, vehicle, job, charger):
    return vehicle.deck.load.id == job and charger in truth.world.plant.layout.chargers


@rule(r"behind (\d+) others? at @")
def behind(truth, part, count, source):
    waiting = [job for job in truth.world.sources[source].queue if job not in truth.shop.jobs.in_shop]
    return waiting.index(part.id) == int(count)


@rule(r"jobs enter within \d+ places of arrival order, @ is next")
def in_turn(truth, part, first):
    older = truth.world.floor.parts[first]
    return not older.started and older.arrived <= part.arrived and older is not part


@rule("job @ must leave @ first")
@_unless_silent
def oldest_first(truth, part, first, name):
    output = [each.id for each in truth.world.machines[name].output]
    return first == output[0] != part.id


@rule("the shop has enough work for now")
def enough_work(truth, _):
    return any(map(truth.has_work, truth.world.machines))


@rule("no hurry: @, the best choice for it, has work")
def no_hurry(truth, _, name):
    return truth.has_work(name)


@rule("its move is not urgent yet: @ has enough work")
def not_urgent(truth, _, name):
    return truth.has_work(name)


@rule("waiting for a place in @'s input buffer, the best choice for it")
def no_place(truth, _, name):
    machine = truth.world.machines[name]
    return len(machine.input) + truth.coming(name) >= machine.spec.input_buffer


@rule("(?:waiting for a vehicle to come closer, to take it to [\\w]+|the policy has not chosen its move yet)")
def could_move(truth, part):
    stays = any(part.place in operation for operation in part.product.operations[part.step : part.step + 1])
    return part.place in truth.world.stations and (
        stays or any(not v.deck.load for v in truth.world.vehicles.values())
    )


@rule("@ will soon be free close by")
def rival(truth, _, name):
    return truth.shop.vehicles[name].job and not truth.world.vehicles[name].faulty


@rule("on @, bound for @")
def carried(truth, part, vehicle, _):
    return part.place == vehicle


@rule("at @, waiting for @, bound for @")
def to_be_fetched(truth, part, station, vehicle, _):
    return part.place == station and truth.world.vehicles[vehicle].deck.load is None


@rule("waiting to go back into @'s input buffer")
@_unless_silent
def requeue(truth, part, name):
    return part in truth.world.machines[name].output


@rule(r"number (\d+) in @'s input buffer")
@_unless_silent
def queued(truth, part, place, name):
    return truth.world.machines[name].input[int(place) - 1] is part


@rule(r"operation (\d+) of \d+ on @")
@_unless_silent
def worked_on(truth, part, number, name):
    return part in truth.world.machines[name].batch and part.step == int(number) - 1


@rule("done, but @'s output buffer is full")
@_unless_silent
def done_but_blocked(truth, part, name):
    machine = truth.world.machines[name]
    return part in machine.batch and machine.blocked


@rule(r"(?:carrying|dropping) job @(?: (?:to|at) \w+)?")
def carrying(truth, vehicle, job):
    return vehicle.deck.load.id == job


@rule("(?:fetching|picking up) job @ (?:from|at) @")
def fetching(truth, vehicle, job, station):
    return vehicle.deck.load is None and truth.world.floor.parts[job].place == station


@rule("@'s input buffer is (full|kept for another job first)")
def input_full(truth, _, name, state):
    waiting = truth.world.machines[name].input if name in truth.world.machines else truth.parts(name)
    is_full = len(waiting) >= truth.world.stations[name].spec.input_buffer
    return is_full if state == "full" else not is_full and truth.coming(name) > 1


@rule("yielding to @ at @")
def yielding(truth, vehicle, other, node):
    near = node in truth.open_lanes()[vehicle.last_node]
    return near and not vehicle.drivetrain.moving and other != vehicle.name


@rule("no route to @: other vehicles cannot make way")
def jammed(truth, vehicle, node):
    return nx.has_path(truth.open_lanes(), vehicle.last_node, node)


@rule("(?:no job, waiting|charging) at @")
def standing(truth, vehicle, node):
    return vehicle.deck.load is None and vehicle.last_node == node and not vehicle.drivetrain.moving


@rule(r"(?:no job, making way to|going to charge at|(?:going to stand|standing) by at) [\w.-]+")
def empty(truth, vehicle):
    return vehicle.deck.load is None


@rule("reports a fault: .*")
def broken_down(truth, vehicle):
    return vehicle.faulty


@rule(r"(\d+) jobs? waits? to enter")
def backlog(truth, source, count):
    return sum(job not in truth.shop.jobs.in_shop for job in source.queue) == int(count)


@rule("(full|taking finished jobs)")
def sink(truth, station, state):
    return (len(station.held) >= station.spec.places) == (state == "full")


@rule("blocked: its output buffer is full")
def machine_blocked(truth, machine):
    return machine.blocked


@rule("blocked: it holds a finished part")
def machine_occupied(truth, machine):
    return machine.output and machine.spec.output_buffer == 0


@rule(r"(working on|setting up for) job @(?: and (\d+) more)?")
def machine_working(truth, machine, doing, job, more):
    is_set_up = machine._after_setup is None
    is_so = is_set_up == (doing == "working on") and len(machine.batch) == 1 + int(more or 0)
    return machine.up and machine.working.id == job and is_so


@rule("(?:in @'s input buffer, )?waiting for more jobs to fill a batch")
@_unless_silent
def gathering(truth, subject, name):
    machine = truth.world.machines[name] if name else subject
    return machine.input and not machine.batch and (not name or subject in machine.input)


@rule(r"holds (\d+) loads?(?:, (\d+) of them for jobs)?")
def stock(truth, store, count, for_jobs):
    return len(truth.parts(store.name)) == int(count) and len(store.parked) == int(for_jobs or 0)


@rule("@ is (occupied|kept for another job first)")
def no_place_on_the_machine(truth, _, name, state):
    machine = truth.world.machines[name]
    is_occupied = machine.input or machine.batch or (machine.output and not machine.spec.output_buffer)
    return is_occupied if state == "occupied" else not is_occupied and truth.coming(name) > 1


@rule("waiting for @(?: to open)?")
def at_a_gate(truth, vehicle, name):
    gate = truth.world.gates[name]
    return not gate._serves() or gate.request.vehicle != vehicle.name or not gate.up


@rule("riding @ to @")
def riding(truth, vehicle, lift, _):
    return vehicle.last_node in truth.world.gates[lift].spec.nodes


@rule("held by @, which is down")
def held_by_a_gate(truth, _, name):
    return not truth.world.gates[name].up


@rule(r"idle(?: until job [\w-]+ comes|: no job is on its way)")
def machine_idle(truth, machine):
    return machine.working is None and not machine.input
