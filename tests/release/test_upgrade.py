"""The release's daemon is killed in mid-production, and today's goes on with the release's virtual plant."""

import contextlib
import json
import subprocess
import sys
from collections import Counter

from tests.release.observers.using import client_when_ready, free_address, until
from tests.release.versions import FROZEN, check_out_release, environment_of
from tests.support.mosquitto import Mosquitto
from tests.support.needs import ROOT

JOBS = {f"{product}-{number}": product for product in ("BRACKET", "SPACER", "PIN") for number in range(3)}
OPERATIONS = {"BRACKET": 2, "SPACER": 1, "PIN": 1}
# The plant submits waiting jobs again, which would hide their loss. It does so without their priority.
PRIORITY = 3


@contextlib.contextmanager
def running(code, folder, *arguments):
    command = [sys.executable, "-m", "shopfleet", *map(str, arguments)]
    with subprocess.Popen(command, cwd=folder, env=environment_of(code), stdout=subprocess.PIPE) as process:
        try:
            yield process
        finally:
            process.kill()


def jobs_of(client):
    return {job["id"]: job for job in client.get("/api/v1/jobs").json()["jobs"]}


def stages(jobs):
    return {job["stage"] for job in jobs.values()}


def test_todays_daemon_takes_over_from_the_killed_release(tmp_path):
    release = check_out_release(tmp_path / "release")
    where = [sys.executable, "-c", "import controller; print(controller.__file__)"]
    found = subprocess.check_output(where, cwd=tmp_path, env=environment_of(release), text=True)
    assert found.startswith(str(release))
    (tmp_path / "plant.yaml").write_text(
        (FROZEN / "plant.yaml").read_text().replace("per_hour: 40", "per_hour: 0")
    )
    with Mosquitto(tmp_path) as mosquitto:
        common, address = ("plant.yaml", "--broker", mosquitto.url, "--speed", 250), free_address()
        run = ("run", *common, "--state-dir", "state", "--http", address)
        with running(release, tmp_path, "virtual-plant", *common, "--json", "--trace", "trace") as plant:
            with running(release, tmp_path, *run) as old:
                client = client_when_ready(old, address)
                until(lambda: all(v["position"] for v in client.get("/api/v1/vehicles").json()), "vehicles")
                for job, product in JOBS.items():
                    order = {"id": job, "product": product, "priority": PRIORITY}
                    client.post("/api/v1/jobs", json=order).raise_for_status()
                midway = {"waiting", "carried", "working"}
                before = until(lambda: midway <= stages(jobs := jobs_of(client)) and jobs, "mid-production")
                old.kill()
            with running(ROOT, tmp_path, *run) as new:
                client = client_when_ready(new, address)
                taken_over = jobs_of(client)
                assert {job: each["priority"] for job, each in taken_over.items()} == dict.fromkeys(
                    JOBS, PRIORITY
                )
                assert all(
                    taken_over[job]["operations_done"] >= before[job]["operations_done"] for job in JOBS
                )
                assert stages(taken_over) != {"finished"}
                until(lambda: stages(jobs_of(client)) == {"finished"}, "every job's end")
                until(lambda: client.get("/api/v1/alarms").json() == [], "the alarms to clear")
                plant.terminate()
                summary = json.loads(plant.communicate(timeout=60)[0])

    assert (summary["jobs_finished"], summary["violations"]) == (len(JOBS), [])
    trace = [json.loads(line) for line in (tmp_path / "trace").read_text().splitlines()]
    delivered = Counter(each["job"] for each in trace if each["event"] == "drop" and each["station"] == "OUT")
    assert delivered == dict.fromkeys(JOBS, 1)
    worked = Counter((each["job"], each["index"]) for each in trace if each["event"] == "operation")
    assert worked == {
        (job, index): 1 for job, product in JOBS.items() for index in range(OPERATIONS[product])
    }
