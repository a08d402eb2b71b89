"""Random plants with curves, headings, doors and a lift, under faults of vehicles, gates, link and core."""

from random import Random

from benchmarks import gates
from benchmarks.generators.track import track_plant
from benchmarks.trials import seeds_from_arguments
from controller.events import SetPaused

# By seed, in turn. On the first two, the trucks cannot turn on the spot.
FLOORS = ("loop", "trunk", "loop", "trunk", "trunk") * 2 + ("aisles", "curves")


def floor_of(seed):
    return FLOORS[seed % len(FLOORS)]


def trial(seed, runner_type=gates.QuickRestarts):
    luck, data = Random(f"mishaps {seed}"), track_plant(seed, floor_of(seed), gated=True)
    return gates.shake(
        data, seed, luck, runner_type, lambda runner: luck.choice((gates.mishap, _mishap))(runner, luck)
    )


def _mishap(runner, luck):
    """Each passes by itself."""
    world = runner.world
    vehicle, seconds = luck.choice(list(world.vehicles.values())), luck.uniform(2, 40)

    def pause():
        runner.tell(SetPaused(vehicle.name, True))
        runner.at(world.now + seconds, resume)

    def resume():
        runner.at(world.now + 1, resume) if runner.down else runner.tell(SetPaused(vehicle.name, False))

    def reboot():
        """One that would come back with no idea where it is needs a person, and is left alone."""
        if vehicle.habits.position or vehicle.habits.reboot_keeps == "last_node":
            vehicle.reboot(seconds)
            runner.at(world.now + seconds + 15, vehicle.regain_position)

    luck.choice(
        [
            lambda: runner.crash(seconds / 5),
            reboot,
            lambda: vehicle.switch_to_manual(seconds),
            pause,
            vehicle.fail_next_track_action,
        ]
    )()


if __name__ == "__main__":
    seeds = seeds_from_arguments(__doc__, 1200)
    by_floor = {floor: [seed for seed in seeds if floor_of(seed) == floor] for floor in FLOORS}
    gates.report({floor: map(trial, some) for floor, some in by_floor.items()})
