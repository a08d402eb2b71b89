import pickle

import pytest

from controller.errors import InputError
from controller.policies.registry import BUILT_IN, make_policy
from controller.settings import Settings

MINE = """
class Mine:
    def __init__(self, patience=1):
        self.patience = patience
    def decide(self, shop):
        return []
class NoPolicy: ...
"""


@pytest.fixture(autouse=True)
def modules(tmp_path, monkeypatch):
    (tmp_path / "registry_rules.py").write_text(MINE)
    (tmp_path / "registry_broken.py").write_text("import no_such_library")
    monkeypatch.syspath_prepend(tmp_path)


@pytest.mark.parametrize("name", BUILT_IN)
def test_built_in_policies_can_be_pickled(name):
    policy = make_policy(name, Settings())
    assert type(pickle.loads(pickle.dumps(policy))).__name__.lower() == name


def test_a_users_class_gets_its_settings():
    name = "registry_rules:Mine"
    assert make_policy(name, Settings(policy_settings={name: {"patience": 7}})).patience == 7


@pytest.mark.parametrize(
    ("name", "parameters", "message"),
    [
        ("flwo", {}, "did you mean 'flow'"),
        ("rules.py/x:Mine", {}, "not of the form module:Class"),
        ("no_such_module:Mine", {}, "PYTHONPATH"),
        ("registry_broken:Mine", {}, "no_such_library"),
        ("registry_rules:Yours", {}, "it has Mine"),
        ("registry_rules:NoPolicy", {}, "decide"),
        ("balance", {"perod": 60}, "did you mean 'period'"),
        ("balance", {"period": -1}, "period is -1"),
        ("balance", {"mutation": True}, "mutation is True"),
        ("flow", {"fairness_distance": 2.5}, "whole number from 0 to 1000"),
        ("fifo", {"max_in_shop": "many"}, "max_in_shop is 'many'"),
    ],
)
def test_mistakes_name_the_value_and_the_fix(name, parameters, message):
    with pytest.raises(InputError, match=message):
        make_policy(name, Settings(policy_settings={name: parameters}))
