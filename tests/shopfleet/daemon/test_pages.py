"""The protocol and operations pages stay true."""

import json
import re

import jsonschema
import typer.main

from controller.state.alarms import NEXT_STEPS
from shopfleet.cli.app import app
from tests.support.needs import ROOT

OPERATIONS = (ROOT / "docs/operations.md").read_text()


def test_every_example_message_fits_its_schema():
    page = (ROOT / "docs/mqtt-protocol.md").read_text()
    examples = re.findall(r"<!-- schema: (\S+) -->\n```json\n(.*?)```", page, re.DOTALL)
    assert len(examples) == page.count("```json") > 0
    for name, text in examples:
        jsonschema.validate(
            json.loads(text), json.loads((ROOT / f"config/schemas/{name}.v1.json").read_text())
        )


def test_every_alarm_is_explained():
    table = OPERATIONS.split("## Alarms")[1].split("\n## ")[0]
    assert set(re.findall(r"(?m)^\| `(\w+)` \|", table)) == set(NEXT_STEPS)


def test_every_flag_of_run_is_explained():
    flags = {option.opts[0] for option in typer.main.get_command(app).commands["run"].params}
    assert {flag for flag in flags if flag.startswith("--")} <= set(re.findall(r"`(--[\w-]+)", OPERATIONS))
