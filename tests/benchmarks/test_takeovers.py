from benchmarks import takeovers
from benchmarks.takeovers_audit import Audit
from tests.support.served_shop import PLANT, tiny_recipe


async def test_a_pair_loses_nothing_to_any_fault_of_its_leader(tmp_path):
    (tmp_path / "plant.yaml").write_text(tiny_recipe().text)
    rig = await takeovers.run(tmp_path, list(takeovers.FAULTS), tmp_path / "plant.yaml", speed=200, lease=2)
    assert rig.result.problems == []
    assert list(rig.seconds) == list(takeovers.FAULTS)
    assert rig.result.finished == rig.result.acknowledged > 0
    assert len({term for term, _, _ in rig.audit.orders}) > len(takeovers.FAULTS)


def test_the_audit_finds_an_order_that_was_not_committed_in_its_term():
    def row(term, session, update):
        return term, session, "vehicle/AGV1", b'{"order": {"id": "17000000003", "update": %d}}' % update

    audit = Audit(PLANT)
    audit.orders.append((1, "AGV1", (1700000000, 3, 5)))
    assert list(audit.problems([row(1, "a", 5)])) == []
    (unknown,) = audit.problems([row(1, "a", 4), row(2, "b", 5)])
    assert "which its successor did not know" in unknown
    assert list(audit.problems([row(1, "a", 5), row(1, "b", 6)])) == ["2 sessions committed in term 1"]
