import pytest

from benchmarks.varied_fleet import trial, without
from tests.controller import test_claim, test_proof


@pytest.mark.parametrize("seed", range(20))
def test_vehicles_with_mixed_habits_finish_their_jobs_under_faults(seed):
    assert trial(seed).problems == []


@pytest.mark.parametrize(
    ("rule", "check"),
    [
        ("claim", test_claim.test_a_swerving_vehicle_locks_where_it_stands_and_drives_on_when_it_is_back),
        ("proof", test_proof.test_a_blanked_order_is_no_proof_after_a_reboot_even_with_the_setting),
    ],
    ids=["claim", "proof"],
)
def test_a_rule_is_really_taken_out(rule, check):
    with without(rule), pytest.raises(AssertionError):
        check()
