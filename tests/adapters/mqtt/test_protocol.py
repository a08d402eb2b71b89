import json
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from adapters.mqtt import protocol
from adapters.mqtt.inbox import Arrival, Inbox
from adapters.mqtt.messages import Malformed
from adapters.mqtt.schemas import schema_files
from adapters.mqtt.topics import Topics, level
from controller.commands import Access, Handling, JobStatus, JobUpdate, Process, Work
from controller.events import CancelJob, JobSubmitted, Part, StationOffline, StationReported
from shopfleet.examples import CONFIG

TOPICS = Topics("shop")
EMPTY = {"version": 1, "input": [], "machine": [], "output": []}


def test_the_published_schemas_are_those_of_the_models():
    published = {path.name: json.loads(path.read_text()) for path in (CONFIG / "schemas").iterdir()}
    made = {name: json.loads(text) for name, text in schema_files().items()}
    assert published == made, "run: python -m adapters.mqtt.schemas config/schemas"


@settings(max_examples=60, derandomize=True)
@given(st.lists(st.text("/+#$%2F \0\né车", min_size=1, max_size=4), unique=True))
def test_any_name_gets_a_safe_level_of_its_own(names):
    levels = {level(name) for name in names}
    assert len(levels) == len(names)
    assert all(re.fullmatch(r"[A-Za-z0-9%._~-]+", text) for text in levels)


def test_each_side_reads_what_the_other_wrote():
    for report in (
        StationReported(
            "M", (Part("1"), Part("2")), Part("3", 0), (Part("4", 2),), False, True, 7, ("9",), 5
        ),
        StationReported("M", (Part(), Part()), Part()),
        StationOffline("M"),
    ):
        assert protocol.decode_state("M", protocol.encode_state(TOPICS, report).payload) == report
    work = Process("M", 3, (Work("1", "P", 0, 1.5, True),), (Access("9", "V", Handling.DROP, "1"),))
    assert protocol.decode_work("M", protocol.encode_work(TOPICS, work).payload) == work
    job = JobSubmitted("工件 1", "P", -2, 1.8e9, "mqtt")
    assert protocol.decode_submit(protocol.encode_submit(TOPICS, job).payload) == job
    assert protocol.decode_cancel(protocol.encode_cancel(TOPICS, CancelJob("1")).payload) == CancelJob(
        "1", "mqtt"
    )
    update = JobUpdate("1", "P", JobStatus.LOST, "gone")
    assert protocol.decode_status(protocol.encode_status(TOPICS, update).payload) == update
    assert not protocol.encode_status(TOPICS, update).retain  # they would pile up on the broker


def test_a_plcs_habits_are_understood():
    state = {**EMPTY, "input": [{"job": ""}, {"job": "e\u0301", "operation": None}], "vendor": "extra"}
    payload = b"\xef\xbb\xbf" + json.dumps(state).encode() + b"\r\n\0\0\0"
    assert protocol.decode_state("M", payload).input == (Part(), Part("é"))


@pytest.mark.parametrize(
    ("change", "problem"),
    [
        ({"version": 2}, "version: Input should be less than or equal to 1"),
        ({"output": None}, "output: Input should be a valid array"),
        ({"input": [{"job": 17}]}, r"input.0.job: Input should be a valid string \(got 17\)"),
        ({"output": [{"result": "bad"}]}, "output.0.result: Input should be 'good'"),
        ({"up": "false"}, "up: Input should be a valid boolean"),
        ({"input": [{"job": "a"}], "output": [{"job": "a"}]}, "listed in two places"),
        ({"pad": "x" * 300_000}, "over the limit of 262,144"),
    ],
)
def test_a_wrong_state_names_its_field(change, problem):
    with pytest.raises(Malformed, match=problem):
        protocol.decode_state("M", json.dumps(EMPTY | change).encode())


def test_a_due_time_needs_its_zone():
    with pytest.raises(Malformed, match="due: Input should have timezone"):
        protocol.decode_submit(b'{"version":1,"job":"a","product":"P","due":"2026-01-31T14:00:00"}')


def test_requests_are_bounded_kept_in_order_and_not_starved():
    inbox = Inbox(depth=100, request_bytes=1000)
    assert [inbox.put_request(Arrival("submit", b"%d" % n, 0)) for n in range(5)] == [True] * 4 + [False]
    for _ in range(50):
        inbox.put_snapshot(Arrival("state", b"s", 0))
    assert [payload for _ in range(32) if (payload := inbox.take().payload) != b"s"] == [
        b"0",
        b"1",
        b"2",
        b"3",
    ]
    assert inbox.put_request(Arrival("submit", b"4", 0))


def test_huge_states_of_one_device_do_not_pile_up():
    inbox = Inbox()
    for letter in b"abc":
        inbox.put_snapshot(Arrival("state", bytes([letter]) * 2_000_000, 0.0))
    assert len(inbox) == 1 and inbox.take().payload[:1] == b"c"
