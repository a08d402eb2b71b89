"""A store from release 0.1.0, stopped in mid-production. Later releases must open it; never make it anew."""

import shutil
from pathlib import Path

from adapters.store.directory import StateDirectory
from controller.commands import Drive, JobUpdate
from controller.events import JobSubmitted, Started, Tick, VehicleReported
from controller.recovery.changed_plant import incompatibilities
from shopfleet.daemon.clock import Clock
from shopfleet.daemon.recipe import Recipe


def test_this_release_takes_over_a_format_1_store(tmp_path):
    state = shutil.copytree(Path(__file__).with_name("format-1"), tmp_path / "state")
    directory, recipe = StateDirectory(state), Recipe.read(state / "plant.yaml", "fifo")
    contents = directory.take_contents()
    directory.commit({}, contents.stamp)
    directory.close()
    assert incompatibilities(recipe.plant_file.plant, contents.records) == []

    core, now = recipe.controller(durable=True), Clock(1, contents.stamp).now()
    core.handle(Started(1, contents.records), now)
    shop, saw = core.shop, core.shop.stations["SAW"]
    assert [job.id for job in saw.jobs] == ["a", "b", "Ölwanne 3", "d"]
    assert (saw.working.id, [job.id for job in saw.inbound]) == ("Ölwanne 3", ["e"])
    assert {name: vehicle.job.id for name, vehicle in shop.vehicles.items()} == {"AGV1": "a", "AGV2": "e"}
    assert shop.traffic.routes["AGV2"].released_nodes == ["IN_PICK", "C", "D"]
    assert (shop.jobs.get("late").priority, shop.jobs.get("late").due) == (-5, 90000)
    assert JobUpdate("done", "SPACER", "finished") in core.handle(JobSubmitted("done", "SPACER"), now)

    # AGV1 never got its last order, so it gets the same one, with the same pick.
    commands = core.handle(VehicleReported("AGV1", "279775080230", last_node="SAW_DROP", loaded=False), now)
    commands += core.handle(Tick(), now + 5)
    orders = {(c.order, c.action.id) for c in commands if isinstance(c, Drive) and c.vehicle == "AGV1"}
    assert orders == {("279775080233", "279775080234")}
