"""Fixtures for hardware-in-the-loop tests: a broker, a daemon and a virtual plant.

pytest loads this module in every run wherever shopfleet is installed, so its imports wait for a fixture.
"""

from __future__ import annotations

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

from shopfleet.clashes.lookup import require
from shopfleet.clashes.pytest_run import UsersModulesFirst

if TYPE_CHECKING:
    from shopfleet.rig import Daemon, Plant
    from shopfleet.rig.setup import Setup


@pytest.hookimpl(tryfirst=True)
def pytest_load_initial_conftests(early_config: pytest.Config) -> None:
    finder = UsersModulesFirst()
    sys.meta_path.insert(0, finder)
    early_config.add_cleanup(lambda: sys.meta_path.remove(finder) if finder in sys.meta_path else None)


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.getgroup("shopfleet").addoption(
        "--shopfleet-broker",
        metavar="URL",
        help="the MQTT broker that real equipment uses (default: a new one on loopback for each test)",
    )


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line(
        "markers",
        "shopfleet(plant, speed, seed, jobs, external, policy, loss, repeat, allow_violations): "
        "settings for the shopfleet fixtures",
    )


def _require(package: str) -> None:
    try:
        require(package)
        return
    except ImportError as error:
        problem = f"shopfleet: {error}"
    pytest.fail(problem, pytrace=False)


@pytest.fixture
def shopfleet_settings(request: pytest.FixtureRequest) -> dict[str, Any]:
    """The keywords of the test's `shopfleet` markers. Override it to compute them."""
    settings: dict[str, Any] = {}
    for marker in reversed(list(request.node.iter_markers("shopfleet"))):
        settings |= dict(zip(["plant"], marker.args, strict=False)) | dict(marker.kwargs)
    return settings


@pytest.fixture
def _shopfleet_setup(shopfleet_settings: dict[str, Any], request: pytest.FixtureRequest) -> Setup:
    _require("simulator")
    from controller.errors import InputError
    from shopfleet.rig.setup import Setup

    try:
        return Setup.read(shopfleet_settings, request.path.parent)
    except InputError as error:
        problem = f"shopfleet: {error}"
    pytest.fail(problem, pytrace=False)


@pytest.fixture
def shopfleet_broker(request: pytest.FixtureRequest) -> Iterator[str]:
    """The URL of the broker: that of --shopfleet-broker, or of a new one on loopback."""
    _require("adapters")
    from adapters.mqtt.embedded import embedded_broker

    if url := request.config.getoption("shopfleet_broker"):
        yield url
        return
    with embedded_broker() as broker:
        yield broker.url


@pytest.fixture
def shopfleet_daemon(_shopfleet_setup: Setup, shopfleet_broker: str, tmp_path: Path) -> Iterator[Daemon]:
    """`shopfleet run` in a process of its own, with a store and the HTTP API."""
    from shopfleet.rig import Daemon

    daemon = Daemon(_shopfleet_setup, shopfleet_broker, tmp_path / "shopfleet")
    try:
        daemon.start()
        yield daemon
    finally:
        daemon.stop()
        print(daemon.log, end="")  # pytest shows it if the test has failed


@pytest.fixture
def shopfleet_plant(_shopfleet_setup: Setup, shopfleet_broker: str) -> Iterator[Plant]:
    """The virtual plant around the `external` devices. A violation seen by its referee fails the test."""
    from shopfleet.rig import Plant

    plant = Plant(_shopfleet_setup, shopfleet_broker)
    try:
        plant.start()
        yield plant
        if not _shopfleet_setup.allow_violations:
            plant.assert_no_violations()
    finally:
        plant.stop()
