import random
from typing import get_args

import pytest

from adapters.store import entries
from adapters.store.journal import Journal, Segment, segments
from controller import events
from controller.commands import Ask, Compute, Remember, Request

EVENTS = [
    events.Started(7, {"job/1": {"a": [1, None]}}),
    events.Tick(),
    events.Reconnected(),
    events.Computed("k", {"x": [1.5]}),
    events.ServiceFault("store_full", True, "满"),
    events.VehicleReported(
        "V",
        actions={"1": events.ActionStatus.RUNNING},
        position=events.Position(0.1 + 0.2, -1e-9),
        errors=(events.VehicleError("e", events.Severity.FATAL),),
    ),
    events.VehicleConnection("V", False),
    events.VehicleDescribed("V", 5),
    events.StationReported("M", (events.Part("1"),), events.Part("2", 0), permits=("3",)),
    events.StationOffline("M"),
    events.SetEvacuation(True, "ada"),
    events.GateReported("LIFT", events.DoorState.OPEN, 2, True, 7, ("1",), 3),
    events.JobSubmitted("1", "P", 2, 3.5, "me"),
    events.PlaceOrder("O", (events.OrderLine("P", 2, 1, 3.5, dated=True),), update=True, source="订单.xlsx"),
    events.ChangeOrder("O", {"P": 3}, 2, None, dated=True),
    events.CancelOrder("O"),
    events.AcknowledgeAlarm("station_down", "M", "me"),
    events.CancelJob("1"),
    events.SetPriority("1", 2),
    events.SetPaused(None, True),
    events.SetVehicleService("V", False),
    events.SetStationService("M", False),
    events.SetLaneClosed("A", "B", True),
    events.RemoveVehicle("V"),
    events.SendVehicle("V", "A"),
    events.ChargeVehicle("V"),
    events.SetVehiclePosition("V", "A", 1.5),
    events.SendInstantAction("V", "beep", {"times": [2]}),
    events.ResolveLoad("1", events.Whereabouts.GONE),
    events.ResolveMismatch("M", ("1",)),
    events.ReportWork("BENCH", "1", 2, 1, events.Result.REWORK, "me"),
    events.SetLoads("RACK", 3, "me"),
]


@pytest.mark.parametrize("kind", get_args(events.Event), ids=lambda kind: kind.__name__)
def test_every_event_comes_back_as_it_was(kind):
    (event,) = (event for event in EVENTS if type(event) is kind)
    commands = [Remember("k", {}), Ask("V", "1", Request.PAUSE), Compute("task", print)]
    entry = entries.read_line(entries.write_line(1 / 3, 2.0, kind.__name__, entries.to_json(event), commands))
    assert repr(entry.event) == repr(event)
    assert entry.now == 1 / 3
    assert entry.decisions == [
        ["Ask", {"vehicle": "V", "id": "1", "request": "pause", "order": "", "name": "", "parameters": {}}],
        ["Compute", {"key": "task"}],
    ]


def test_a_segment_cut_anywhere_gives_its_whole_lines(tmp_path):
    journal, segment = Journal(tmp_path), Segment(1, tmp_path)
    journal.begin(segment, {})
    lines = [b"{}\n", *(b"line %d\n" % number for number in range(20))]
    for line in lines[1:]:
        journal.append(line)
    assert list(segment.lines()) == lines  # while it is open, as after a kill
    journal.close()
    data = segment.path.read_bytes()
    for length in range(2, len(data)):
        segment.path.write_bytes(data[:length])
        read = list(segment.lines())
        assert read == lines[: len(read)]


def test_retention_deletes_the_oldest_with_their_checkpoints(tmp_path):
    journal, luck = Journal(tmp_path, max_bytes=64_000), random.Random(0)
    for number in range(1, 61):
        journal.begin(Segment(number, tmp_path), {})
        Segment(number, tmp_path).checkpoint.write_bytes(bytes(500))
        journal.append(luck.randbytes(journal.segment_bytes - 600))
        assert sum(path.stat().st_size for path in tmp_path.iterdir()) <= 64_000
    journal.close()
    kept = [segment.number for segment in segments(tmp_path)]
    assert kept == list(range(45, 61))
    assert len(list(tmp_path.glob("*.checkpoint"))) == len(kept)
