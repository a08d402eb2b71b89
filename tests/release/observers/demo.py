"""`demo`, and the description of the HTTP API that it serves, since only the demo has every route."""

import signal

from tests.release.facts import NEEDS, types_of
from tests.release.observers.answers import note_answer, note_metrics, note_news
from tests.release.observers.using import PLANT, client_when_ready, ended, free_address, started, until


def observe(facts, broker):
    address = free_address()
    with started("demo", PLANT, "--http", address, "--policy", "fifo", "--speed", 1, "--json") as demo:
        client = client_when_ready(demo, address)
        _note_routes(facts, client.get("/api/v1/openapi.json").json())
        until(lambda: client.get("/api/v1/vehicles/AGV1").json()["position"], "a vehicle")
        for button, name in (("break-machine", "SAW"), ("stop-vehicle", "AGV1"), ("rush-job", "PIN")):
            answer = client.post(f"/api/v1/demo/{button}", json={"name": name})
            note_answer(facts, f"button {button}", answer)
        until(lambda: "emergency_stop" in client.get("/api/v1/alarms").text, "the alarm")
        note_answer(facts, "alarms", client.get("/api/v1/alarms"))
        note_answer(facts, "a vehicle that reports", client.get("/api/v1/vehicles/AGV1"))
        note_news(facts, client)
        note_metrics(facts, client)
        demo.send_signal(signal.SIGINT)
        ended(facts, "demo", demo)


def _note_routes(facts, document):
    for path, methods in document["paths"].items():
        for method, operation in methods.items():
            route = f"{method.upper()} {path}"
            facts.add(route, f"operation={operation['operationId']}")
            for parameter in operation.get("parameters", ()):
                name, schema = f"{parameter['in']}:{parameter['name']}", parameter["schema"]
                facts.add(route, *(f"{name}:{kind}" for kind in types_of(schema, document)))
                facts.add(route, *([NEEDS + name] if parameter.get("required") else []))
                facts.add(route, *([f"{name}={schema['default']}"] if "default" in schema else []))
                facts.add_schema(f"{route} {name}", schema, document, request=True)
            if body := operation.get("requestBody"):
                facts.add(route, *([f"{NEEDS}body"] if body.get("required") else []))
                schema = body["content"]["application/json"]["schema"]
                facts.add_schema(f"{route} body", schema, document, request=True)
            for status, answer in operation["responses"].items():
                facts.add(route, f"status={status}")
                for media, content in answer.get("content", {}).items():
                    if status < "300":
                        facts.add(route, media)
                        facts.add_schema(f"{route} reply", content.get("schema", {}), document, request=False)
