"""Settings from a file, the environment or flags."""

from pathlib import Path

import pytest
import typer.main

from controller.errors import InputError
from shopfleet.cli.app import app
from tests.support.needs import ROOT


def settings(*arguments):
    return (
        typer.main.get_command(app)
        .commands["run"]
        .make_context("run", ["tiny-shop", *map(str, arguments)])
        .params
    )


def test_a_flag_beats_the_environment_which_beats_the_file(tmp_path, monkeypatch):
    config = tmp_path / "service.yaml"
    text = "broker: mqtt://file\npolicy: fifo\nspeed: 3\nstate-dir: here\n"
    text += "allow_host: [a, b]\nhttp: off\ntls_key:\n"
    config.write_bytes(text.replace("\n", "\r\n").encode("utf-16"))
    monkeypatch.setenv("SHOPFLEET_POLICY", "nearest")
    monkeypatch.setenv("SHOPFLEET_SPEED", "4")
    given = settings("--speed", 5, "--config", config)
    assert (given["broker"], given["policy"], given["speed"], given["http"]) == (
        "mqtt://file",
        "nearest",
        5,
        "off",
    )
    assert (Path(given["state_dir"]), list(given["allow_host"])) == (tmp_path / "here", ["a", "b"])


def test_the_shipped_file_loads():
    assert settings("--config", ROOT / "systemd/shopfleet.yaml")["broker_user"] == "shopfleet"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("speed: 1\nbrokr: x", "line 2, brokr: unknown key 'brokr'; did you mean 'broker'"),
        ("speed: fast", "line 1, speed: 'fast'.* valid"),
        ("speed: -1", "line 1, speed: -1 is out of range"),
        ("log_level: loud", "line 1, log_level: 'loud' is not one of"),
        ("state_dir: a\nstate-dir: b", "line 2, state-dir: is set twice"),
        ("broker: {host: x}", "a mapping is not a single value"),
        ("", "is empty"),
        ("- a", "is not a mapping"),
    ],
)
def test_a_mistake_is_given_with_its_line(tmp_path, text, message):
    (tmp_path / "service.yaml").write_text(text)
    with pytest.raises(InputError, match=message):
        settings("--config", tmp_path / "service.yaml")
