"""A daemon on the release's store: what it holds, every route's real answer, and the client commands.

No device reports, so nothing moves and the answers are the same in every run.
"""

import json
import os
import shutil
from pathlib import Path

from tests.release.observers.answers import note_answer, note_metrics, note_news
from tests.release.observers.using import (
    DATA,
    ORDERS,
    PLANT,
    client_when_ready,
    ended,
    free_address,
    shopfleet,
    started,
)

_OPERATOR, _VIEWER = "o" * 24, "v" * 24
_KEPT = {
    "job": (
        "product",
        "stage",
        "station",
        "destination",
        "vehicle",
        "operations_done",
        "priority",
        "cancelled",
    ),
    "vehicle": ("job", "loaded", "released", "paused", "in_service"),
    "station": ("input", "working", "output", "inbound", "backlog", "in_service"),
}
_NEW_JOB = {"id": "new", "product": "PIN", "priority": 1, "due": "2099-01-01T00:00:00+02:00"}
_LANE = {"start": "E", "end": "SPARE"}
_CHANGES = [
    ("jobs", _NEW_JOB, "when new"),
    ("jobs", _NEW_JOB, "when known"),
    ("jobs", {"id": "new", "product": "SPACER"}, "with another product"),
    ("jobs", {"id": "odd", "product": "?"}, "with an unknown product"),
    ("job-lists", {"jobs": [{"id": "listed", "product": "PIN"}, {"id": "odd", "product": "?"}]}, ""),
    ("jobs/new/priority", {"priority": 2}, ""),
    ("jobs/new/cancel", None, ""),
    ("jobs/listed/resolve", {"found": "gone"}, "when not held"),
    ("stations/SAW/resolve", {"jobs": []}, "when it misses nothing"),
    ("lanes/open", _LANE, ""),
    ("lanes/close", _LANE, ""),
    *((f"fleet/{verb}", None, "") for verb in ("pause", "resume")),
    *((f"vehicles/AGV3/{verb}", None, "") for verb in ("resume", "pause", "in-service", "out-of-service")),
    *((f"stations/MILL/{verb}", None, "") for verb in ("out-of-service", "in-service")),
    ("vehicles/AGV3/remove", None, ""),
]
_READS = (
    *("status", "lanes/closed", "jobs", "jobs?group=waiting&search=PIN&offset=0&limit=1"),
    *("jobs/%C3%96lwanne%203%2F4", "jobs/unknown", "vehicles", "vehicles/AGV1", "stations", "stations/SAW"),
)


def observe(facts, broker):
    Path("state").mkdir()
    shutil.copy(DATA / "state.db", "state")
    Path("tokens").write_text(f"planning operator {_OPERATOR}\nwall screen viewer {_VIEWER}\n")
    Path("tokens").chmod(0o600)
    address = free_address()
    flags = ("--broker", broker, "--state-dir", "state", "--http", address, "--token-file", "tokens")
    with started("run", PLANT, *flags) as daemon:
        client = client_when_ready(daemon, address, headers={"Authorization": f"Bearer {_OPERATOR}"})
        _note_contents(facts, client)
        _note_routes(facts, client)
        note_news(facts, client)
        note_metrics(facts, client)
        _note_clients(facts, address)
        shopfleet(facts, "backup", "backup", "state", "copy.db")
        daemon.terminate()
        ended(facts, "run after SIGTERM", daemon)
    shopfleet(facts, "replay", "replay", "state", "--json")
    nobody = ("AGV1", "--broker", broker, "--timeout", 0.1, "--yes", "--json")
    shopfleet(facts, "commission of a silent vehicle", "commission", PLANT, *nobody)


def _note_contents(facts, client):
    for kind, keys in _KEPT.items():
        answer = client.get(f"/api/v1/{kind}s").json()
        for each in answer["jobs"] if kind == "job" else answer:
            values = (f"{key}={json.dumps(each[key], separators=',:')}" for key in keys)
            facts.add(f"stored {kind} {each.get('id') or each['name']}", *values)
    lanes = client.get("/api/v1/lanes/closed").json()
    facts.add("stored closed lanes", *(f"{lane['start']}-{lane['end']}" for lane in lanes))


def _note_routes(facts, client):
    for path in _READS:
        note_answer(facts, f"GET {path}", client.get(f"/api/v1/{path}"))
    for path, body, case in _CHANGES:
        note_answer(facts, f"POST {path} {case}".strip(), client.post(f"/api/v1/{path}", json=body))
    for method in ("GET", "HEAD"):
        for path in ("/", "/healthz", "/readyz"):
            note_answer(facts, f"{method} {path}", client.request(method, path))
    for who, token in (("a viewer", _VIEWER), ("a stranger", "s" * 24)):
        answer = client.post("/api/v1/fleet/pause", headers={"Authorization": f"Bearer {token}"})
        note_answer(facts, f"POST fleet/pause by {who}", answer)
    header = client.get("/api/v1/jobs.csv").content.decode("utf-8-sig").splitlines()[0]
    facts.add("GET jobs.csv", *(f"{name}@{place}" for place, name in enumerate(header.split(","))))


def _note_clients(facts, address):
    os.environ |= {"SHOPFLEET_URL": f"http://{address}", "SHOPFLEET_TOKEN": _OPERATOR}
    shopfleet(facts, "status", "status", "--json")
    shopfleet(facts, "status JOB", "status", "listed", "--json")
    shopfleet(facts, "status of an unknown job", "status", "unknown")
    shopfleet(facts, "submit", "submit", ORDERS, "--json")
    shopfleet(facts, "submit when refused", "submit", "--product", "SPACER", "--id", "listed", "--json")
    shopfleet(facts, "cancel", "cancel", "listed", "--json")
    shopfleet(facts, "cancel when refused", "cancel", "done", "--json")
    Path("token").write_text(_VIEWER)
    shopfleet(facts, "cancel by a viewer", "cancel", "C", "--token-from", "token")
