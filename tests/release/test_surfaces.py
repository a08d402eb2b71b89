"""Whatever the release offered is still offered. `facts.py` says what may change."""

import pytest

from tests.release.versions import frozen, observe
from tests.support.mosquitto import Mosquitto
from tests.support.needs import ROOT


def assert_kept(surface, folder, broker=""):
    promised = frozen(surface)
    assert promised
    broken = promised.broken_in(observe(surface, ROOT, folder, broker))
    assert not broken, "\n".join(["A program written against the release would break:", *broken])


@pytest.mark.parametrize("surface", ["options", "outputs", "python_api", "fixtures", "demo"])
def test_the_release_is_kept(surface, tmp_path):
    assert_kept(surface, tmp_path)


def test_the_releases_store_opens_and_is_served_as_it_was(tmp_path, shopfleet_broker):
    assert_kept("daemon", tmp_path, shopfleet_broker)


def test_the_releases_topics_and_messages_are_kept(tmp_path):
    with Mosquitto(tmp_path) as mosquitto:
        assert_kept("mqtt", tmp_path, mosquitto.url)
