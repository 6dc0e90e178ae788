"""The trace gives back what it was given, also after a crash or a change of version."""

import os
from dataclasses import replace

import msgpack
import numpy as np
import pytest

from hetnet._common.errors import InputError
from hetnet._coordinator.events import ActorHealth, Closing, FaultMark, Phase, Progress
from hetnet._coordinator.trace import VERSION, TraceWriter, read_trace
from tests.monitor.streams import opening, run, totals


def write(path, events):
    with TraceWriter(path) as trace:
        for event in events:
            trace(event)
    return path


def exactly(events):
    def bits(value):
        return (value.dtype, value.tobytes()) if isinstance(value, np.ndarray) else value

    return [(type(event), {k: bits(v) for k, v in vars(event).items()}) for event in events]


def test_every_stored_event_comes_back_bit_for_bit(tmp_path):
    start = opening(station_x_m=np.full(16, np.nan), notes=["東京", "bad name \udcff"])
    odd = np.resize([np.nan, -0.0, np.inf, 0.0], 16)
    events = [
        *run(start),
        ActorHealth(3, 1, "dead"),
        totals(start, 61, price=odd, load=np.arange(16) - 2**40, bound=None),
        totals(start, 62, price=odd[::-1], load=np.arange(16, dtype=np.int32) * 70_000),
        totals(start, 63, price=np.ones(16, np.float32), served=np.int64(7)),
        Closing({"seed": 2**100, "seconds": {"total": np.float64(1.5)}}),
    ]
    stored = [event for event in events if not isinstance(event, Progress | Phase)]
    assert exactly(read_trace(write(tmp_path / "trace", events))) == exactly(stored)


def test_an_array_changed_in_place_is_stored_again(tmp_path):
    event = totals(opening(), 1)
    with TraceWriter(tmp_path / "trace") as trace:
        trace(event)
        event.load[3] += 1
        trace(event)
        first, second = read_trace(tmp_path / "trace")  # readable before the writer closes
    assert (second.load - first.load).tolist() == [0, 0, 0, 1] + [0] * 12


def test_what_does_not_change_takes_almost_no_room(tmp_path):
    event = totals(opening(10_000), 1)
    one = write(tmp_path / "one", [event]).stat().st_size
    many = write(tmp_path / "many", [replace(event, round=n) for n in range(50)]).stat().st_size
    assert one < 10_000 * 11
    assert many - one < 50 * 400


def test_a_trace_cut_at_any_byte_gives_its_whole_events(tmp_path):
    start = opening(2, user_x_m=np.zeros(1), user_y_m=np.zeros(1))
    events = [start, totals(start, 1), totals(start, 2)]
    ends = [write(tmp_path / "trace", events[:n]).stat().st_size for n in (1, 2, 3)]
    whole = (tmp_path / "trace").read_bytes()
    for size in range(len(whole), -1, -1):
        os.truncate(tmp_path / "trace", size)
        kept = sum(end <= size for end in ends)
        assert exactly(read_trace(tmp_path / "trace")) == exactly(events[:kept])
    (tmp_path / "cut").write_bytes(whole + bytes(100))
    assert len(list(read_trace(tmp_path / "cut"))) == 3


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"round,objective\n1,2\n", "not a hetnet trace"),
        (msgpack.packb("hetnet trace") + msgpack.packb(VERSION + 1), "Upgrade hetnet"),
        (None, "cannot read"),
    ],
)
def test_a_wrong_file_is_refused_before_the_first_event(tmp_path, content, message):
    if content:
        (tmp_path / "trace").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_trace(tmp_path / "trace")


def test_damage_is_not_mistaken_for_the_end(tmp_path):
    path = write(tmp_path / "trace", [opening()])
    path.write_bytes(path.read_bytes() + b"\xc1 rubbish")
    with pytest.raises(InputError, match="damaged"):
        list(read_trace(path))


def test_fields_and_kinds_may_come_and_go(tmp_path):
    path = write(tmp_path / "trace", [])
    records = [
        ["Weather", {"rain": True}],
        ["FaultMark", {"spec": "loss", "kind": "loss", "first": 2, "last": 4, "colour": "red"}],
        ["Round", {"round": 7}],
    ]
    path.write_bytes(path.read_bytes() + b"".join(map(msgpack.packb, records)))
    mark, old = read_trace(path)
    assert mark == FaultMark("loss", "loss", 2, 4, by_key=False)
    assert (old.round, old.lost, old.bound, old.price.size) == (7, 0, None, 0)
