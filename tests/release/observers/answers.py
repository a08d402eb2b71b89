"""What the HTTP API really answers, which its description alone does not prove."""

import json

from prometheus_client.parser import text_string_to_metric_families

from tests.release.observers.using import NOT_ENTERED


def note_answer(facts, subject, answer):
    media = answer.headers["content-type"].partition(";")[0]
    facts.add(subject, f"status={answer.status_code}", media)
    if media == "application/json" and answer.content:
        facts.add_shape(subject, answer.json(), NOT_ENTERED)


def note_news(facts, client):
    for headers in ({}, {"Last-Event-ID": "00000000-1"}):
        for block in client.get("/api/v1/events?follow=false", headers=headers).text.split("\n\n"):
            fields = dict(line.split(": ", 1) for line in block.splitlines() if ": " in line)
            if "event" in fields:
                facts.add(f"event {fields['event']}", *(f"line:{name}" for name in fields))
                facts.add_shape(f"event {fields['event']}", json.loads(fields["data"]))


def note_metrics(facts, client):
    for family in text_string_to_metric_families(client.get("/metrics").text):
        if family.name.startswith("shopfleet_"):
            subject = f"metric {family.name}"
            facts.add(subject, family.type)
            for sample in family.samples:
                facts.add(subject, sample.name.removeprefix(family.name) or "value", *sample.labels)
                named = (key for key in ("activity", "code", "status") if key in sample.labels)
                facts.add(subject, *(f"{key}={sample.labels[key]}" for key in named))
