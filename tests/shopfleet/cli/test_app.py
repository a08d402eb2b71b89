import subprocess
import sys
import tomllib

from typer.testing import CliRunner

from shopfleet.cli.app import app
from tests.support.needs import ROOT


def test_the_version_is_the_projects():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert CliRunner().invoke(app, ["--version"]).stdout == f"shopfleet {project['version']}\n"


def test_help_cuts_no_summary_short_and_loads_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "shopfleet", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "..." not in result.stdout.partition("Commands:")[2]
    loaded = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numpy", "numba", "ortools", "fastapi", "pydantic", "aiomqtt", "yaml"}
