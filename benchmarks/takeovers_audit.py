"""Judges a pair from outside: what each term sent to the broker, against what the database had committed."""

import time
from collections import defaultdict

import orjson

_COMMANDS = ("/order", "/instantActions", "/work")

# Every version of every vehicle's record, with the term in force and the session that wrote it.
INSTALL = """
SET search_path = shopfleet;
CREATE TABLE audit (term BIGINT, session TEXT, key TEXT, json BYTEA);
CREATE FUNCTION audit() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
    INSERT INTO audit SELECT term, pg_backend_pid() || ' ' || pg_postmaster_start_time(), new.key, new.json
    FROM leader;
    RETURN NULL;
END $$;
CREATE TRIGGER audit AFTER INSERT OR UPDATE ON records FOR EACH ROW
    WHEN (new.key LIKE 'vehicle/%') EXECUTE FUNCTION audit();
"""
READ = "SELECT term, session, key, json FROM shopfleet.audit"


class Audit:
    def __init__(self, plant):
        self._vehicles = {vehicle.serial: name for name, vehicle in plant.vehicles.items()}
        self.first_command = {}  # when each term sent it
        self.orders = []  # each with its term, its vehicle and its place among that vehicle's orders
        self.late_orders = 0  # those that reached the broker after a later term's first command

    @property
    def term(self):
        return max(self.first_command, default=0)

    def tap(self):
        """Reads one MQTT connection of a daemon. Its first presence message says which term it is."""
        unread, term = bytearray(), 0

        def see(data):
            nonlocal term
            unread.extend(data)
            for topic, payload in _take_messages(unread):
                if topic.endswith("/controller"):
                    term = orjson.loads(payload)["standing"]["term"]
                elif topic.endswith(_COMMANDS):
                    self._note_command(term, topic, payload)

        return see

    def _note_command(self, term, topic, payload):
        self.first_command.setdefault(term, time.monotonic())
        if topic.endswith("/order"):
            order = orjson.loads(payload)
            place = _place(order["orderId"], order["orderUpdateId"])
            self.orders.append((term, self._vehicles[order["serialNumber"]], place))
            self.late_orders += term < self.term

    def problems(self, rows):
        """Every successor knows an order if it, or a later one, was committed by the end of its term."""
        sessions, newest = defaultdict(set), defaultdict(dict)
        for term, session, key, text in rows:
            sessions[term].add(session)
            if order := orjson.loads(text).get("order"):
                by_term, place = newest[key.removeprefix("vehicle/")], _place(order["id"], order["update"])
                by_term[term] = max(by_term.get(term, place), place)
        for term, writers in sessions.items():
            if len(writers) > 1:
                yield f"{len(writers)} sessions committed in term {term}"
        for term, vehicle, place in self.orders:
            if not any(stored >= place for when, stored in newest[vehicle].items() if when <= term):
                yield f"term {term} sent {vehicle} the order {place}, which its successor did not know"


def _place(order, update):
    """An order's id is ten digits for the run, and then a count."""
    return int(order[:10]), int(order[10:]), update


def _take_messages(unread):
    """Take the whole MQTT packets off the front, and give the topic and payload of each PUBLISH."""
    while True:
        size = 0
        for start, digit in enumerate(unread[1:5], 2):
            size |= (digit & 127) << 7 * (start - 2)
            if digit < 128:
                break
        else:
            return
        if len(unread) < start + size:
            return
        kind, body = unread[0], bytes(unread[start : start + size])
        del unread[: start + size]
        if kind >> 4 == 3:
            end = 2 + int.from_bytes(body[:2])
            yield body[2:end].decode(), body[end + (2 if kind & 6 else 0) :]
