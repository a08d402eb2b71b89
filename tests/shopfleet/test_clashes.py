"""A user's own `controller`, `adapters` or `simulator` beside ours."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.needs import ROOT

NAMES = ("controller", "adapters", "simulator")
SCRIPT = [str(Path(sys.executable).with_name("shopfleet"))]
MODULE = [sys.executable, "-m", "shopfleet"]
PYTEST = [sys.executable, "-m", "pytest", "-q", "-Werror", "-pno:asyncio", "-pno:schemathesis"]
FORMS = {"file": "{}.py", "package": "{}/__init__.py", "folder": "{}/parts.py"}

POLICY = """
import multiprocessing, pathlib
from shopfleet import Hold

class Mine:
    def decide(self, shop):
        if multiprocessing.parent_process():
            pathlib.Path("ran in a worker").touch()
        yield Hold("IN", "not today")
"""


def own(folder, name, form="file", text="ANSWER = 42\n"):
    """Write the user's module, and give the place that an error should name."""
    file = folder / FORMS[form].format(name)
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text(text)
    return file.parent if form == "folder" else file


def run(folder, *command, path=None):
    environment = {**os.environ, "PYTHONPATH": str(folder if path is None else path)}
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, timeout=200)


def names_the_clash(text, name, place):
    return f"your module {name!r} ({place})" in text and f"rename yours, for example to my_{name}" in text


@pytest.fixture
def crowded(tmp_path):
    """All three names are taken, by modules that must not even be run."""
    for name, form in zip(NAMES, ("package", "file", "package"), strict=True):
        own(tmp_path, name, form, "raise SystemExit('the wrong module was imported')\n")
    (tmp_path / "my_rules.py").write_text(POLICY)
    return tmp_path


@pytest.mark.parametrize(("command", "path"), [(SCRIPT, None), (MODULE, "")], ids=["PYTHONPATH", "here"])
def test_the_command_and_its_workers_run_a_users_policy(crowded, command, path):
    flags = ["--policies", "fifo,my_rules:Mine", "--vehicles", "1", "--seeds", "1", "--workers", "2"]
    done = run(crowded, *command, "compare", "tiny-shop", *flags, "--hours", "0.2", "--json", path=path)
    assert done.returncode == 0, done.stderr
    rows = json.loads(done.stdout)["rows"]
    assert [(row["policy"], row["problems"]) for row in rows] == [("fifo", []), ("my_rules:Mine", [])]
    assert (crowded / "ran in a worker").exists()


def test_the_demo_and_the_daemons_workers_run(crowded):
    """The default policy hands its linear program to a worker, which must find our packages too."""
    (crowded / "sitecustomize.py").write_text(
        "import os, sys\n"
        "def note(event, details):\n"
        "    if event == 'pickle.find_class' and details[0].startswith('controller.'):\n"
        "        open(f'unpickled under {os.getppid()}', 'w').close()\n"
        "sys.addaudithook(note)\n"
    )
    flags = ["--jobs", "2", "--speed", "150", "--http", "off", "--json"]
    done = run(crowded, *SCRIPT, "demo", "tiny-shop", *flags)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["jobs_finished"] == 2
    assert "wrong module" not in done.stderr
    assert {file.name for file in crowded.glob("unpickled*")} - {f"unpickled under {os.getpid()}"}


def test_the_command_plans(crowded):
    done = run(crowded, *SCRIPT, "plan", "assembly-line", "--iterations", "50", "--workers", "2", "--json")
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["makespan"] > 0


@pytest.mark.parametrize(
    ("form", "policy"),
    [("file", "controller:Mine"), ("folder", "controller.parts:Mine"), ("package", "my_rules:Mine")],
)
def test_a_policy_that_needs_a_hidden_module_is_told_the_cure(tmp_path, form, policy):
    place = own(tmp_path, "controller", form, POLICY)
    (tmp_path / "my_rules.py").write_text("import controller\n" + POLICY)
    done = run(tmp_path, *SCRIPT, "simulate", "tiny-shop", "--policy", policy)
    assert done.returncode == 2
    assert done.stderr.startswith(f"error: policy {policy!r}: ")
    assert names_the_clash(done.stderr, "controller", place)


@pytest.mark.parametrize(
    ("name", "form", "code"),
    [
        ("controller", "package", "from shopfleet import Move"),
        ("adapters", "file", "import adapters, shopfleet; shopfleet.load_plant"),
        ("simulator", "package", "from shopfleet import compare"),
        ("simulator", "file", "from shopfleet.rig import Daemon"),
    ],
)
def test_the_python_api_names_the_clash(tmp_path, name, form, code):
    place = own(tmp_path, name, form)
    done = run(tmp_path, sys.executable, "-c", code)
    assert done.stderr.splitlines()[-1].startswith("ImportError: ")
    assert names_the_clash(done.stderr, name, place)


def test_the_python_api_minds_only_the_names_that_it_needs(tmp_path):
    own(tmp_path, "simulator")
    code = "import shopfleet, simulator, sys; shopfleet.load_plant(sys.argv[1]); print(simulator.ANSWER)"
    done = run(tmp_path, sys.executable, "-c", code, ROOT / "config/plants/tiny-shop.yaml")
    assert done.stdout == "42\n", done.stderr


def test_a_pytest_run_keeps_its_modules_and_a_fixture_names_the_clash(tmp_path):
    """Python alone would prefer our package to the folder, and to the file at the end of the path."""
    place = own(tmp_path, "controller", "folder")
    own(tmp_path, "adapters", "package")
    own(tmp_path / "later", "simulator")
    (tmp_path / "conftest.py").write_text("import sys\nsys.path.append('later')\nimport simulator\n")
    (tmp_path / "test_mine.py").write_text(
        "import adapters, controller.parts, simulator\n"
        "def test_mine():\n"
        "    assert adapters.ANSWER == controller.parts.ANSWER == simulator.ANSWER == 42\n"
        "def test_with_a_plant(shopfleet_plant): ...\n"
        "def test_with_a_broker(shopfleet_broker): ...\n"
    )
    done = run(tmp_path, *PYTEST, path="")
    assert "1 passed, 2 errors" in done.stdout, done.stdout
    errors = [line for line in done.stdout.splitlines() if line.startswith("shopfleet: ")]
    assert [names_the_clash(error, "controller", place) for error in errors] == [True, True]


def test_the_fixtures_work_beside_a_folder_that_no_test_imports(tmp_path):
    own(tmp_path, "controller", "folder")
    (tmp_path / "test_mine.py").write_text("def test_mine(shopfleet_plant): shopfleet_plant.submit('J1')\n")
    done = run(tmp_path, *PYTEST, path="")
    assert "1 passed" in done.stdout, done.stdout
