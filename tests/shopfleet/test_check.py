import json
import subprocess
import sys

import pytest

from controller.errors import InputError
from shopfleet.cli.commands.check import command
from tests.support.needs import ROOT

TINY = (ROOT / "config/plants/tiny-shop.yaml").read_text()


@pytest.fixture
def check(tmp_path, capsys):
    def run(text, as_json=True):
        (tmp_path / "shop.yaml").write_text(text)
        command(str(tmp_path / "shop.yaml"), as_json)
        printed = capsys.readouterr().out
        return json.loads(printed) if as_json else " ".join(printed.split())

    return run


def test_the_limit_is_what_paper_and_pencil_give(check):
    found = check(TINY.replace("SPACER: 1}", "SPACER: 0}"))  # every job then takes 3 min on the mill
    assert found["max_jobs_per_hour"] == pytest.approx(20)
    assert (found["bottleneck"], found["deadlock_free"], found["warnings"]) == ("machine MILL", True, [])


def test_a_broken_promise_is_a_warning_that_says_what_to_add(check):
    shop = TINY.replace("  AGV2:", "  AGV3: {type: carrier, start: A}\n  AGV2:")
    assert not check(shop)["deadlock_free"]
    text = check(shop, as_json=False)
    assert "does NOT hold" in text and "warning: 1 of the 3 vehicles" in text


def test_an_unused_machine_is_pointed_out_and_its_name_stays_text(check):
    shop = TINY.replace("  OUT: {", '  "[red]X": {kind: machine, drop: A, pick: A}\n  OUT: {')
    assert "No product uses [red]X." in check(shop, as_json=False)


def test_an_unknown_policy_is_bad_input(check):
    with pytest.raises(InputError, match=r"line 1, control.policy: unknown policy 'flwo'"):
        check("control: {policy: flwo}\n" + TINY)


def test_bad_input_exits_with_2_and_no_traceback(tmp_path):
    (tmp_path / "shop.yaml").write_text(TINY.replace("{SAW: 2min}", "{SAW: soon}"))
    done = subprocess.run(
        [sys.executable, "-m", "shopfleet", "check", tmp_path / "shop.yaml", "--json"],
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert "products.BRACKET.operations[1].SAW: 'soon'" in done.stderr
