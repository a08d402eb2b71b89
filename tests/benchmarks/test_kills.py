from benchmarks import kills
from tests.support.served_shop import tiny_recipe


async def test_a_killed_daemon_loses_nothing(tmp_path):
    (tmp_path / "plant.yaml").write_text(tiny_recipe().text)
    result = await kills.run(tmp_path, kills=3, plant_path=tmp_path / "plant.yaml", speed=400)
    assert result.problems == []
    assert (result.kills, result.broker_restarts, result.resumed) == (3, 1, 3 - result.early_kills)
    assert result.finished == result.acknowledged >= kills.WAITING_JOBS
