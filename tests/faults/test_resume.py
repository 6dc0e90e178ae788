"""An interrupted run carries on to the answer of one that was not."""

import pytest

import hetnet
from hetnet._coordinator import checkpoint
from hetnet._coordinator.controls import Controls
from hetnet._coordinator.events import Phase, Round
from hetnet._scenario import load_scenario
from hetnet._simulator import carry_on, execute
from tests.runs import course, local, on_matrix, random_matrix

FAULTS = (
    "delay:probability=0.3,by=3,until=30",
    "radio-off:station=s1,from=8,until=22",
    "noise:sigma_db=2,group=g1,from=10,until=25",
    "crash:station=s0,from=16,until=19",
)


def interrupt(out, round, *faults, **settings):
    def press_ctrl_c(record):
        if record.round == round:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        local(*faults, out=out, on_round=press_ctrl_c, **settings)


@pytest.fixture(autouse=True)
def checkpoint_every_round(monkeypatch):
    monkeypatch.setattr(checkpoint.Checkpoints, "_wait", lambda *_: None)


def first_round_played(out, settings):
    events = []
    result = carry_on(out, settings, [events.append])
    assert [e.round for e in events if isinstance(e, Round)] == result.rounds["round"].tolist()
    return result, next(event.round for event in events if isinstance(event, Phase))


@pytest.mark.parametrize("policy", ["paper", "market"])
@pytest.mark.parametrize(
    "round", [18, *(pytest.param(it, marks=pytest.mark.slow) for it in (2, 24))]
)
@pytest.mark.slow
def test_it_continues_from_the_checkpoint(tmp_path, policy, round):
    interrupt(tmp_path, round, *FAULTS, policy=policy, runtime__actors=3)
    with pytest.raises(hetnet.InputError, match="did not finish"):
        hetnet.load(tmp_path)
    result, first = first_round_played(tmp_path, {})
    assert first == round  # it was interrupted before that round's checkpoint
    assert course(result) == course(local(*FAULTS, policy=policy)) == course(hetnet.load(tmp_path))
    assert not (tmp_path / "checkpoint").exists()


@pytest.mark.slow
@pytest.mark.parametrize("trouble", ["other deployment", "damaged state", "short trace"])
def test_without_a_usable_checkpoint_it_plays_the_run_again(tmp_path, trouble):
    interrupt(tmp_path, 12, *FAULTS)
    if trouble == "damaged state":
        state = next((tmp_path / "checkpoint").glob("*.state"))
        state.write_bytes(state.read_bytes()[:-9])
    if trouble == "short trace":
        trace = tmp_path / "trace.msgpack"
        trace.write_bytes(trace.read_bytes()[:-2000])
    result, first = first_round_played(
        tmp_path, {"runtime.actors": 4} if "other" in trouble else {}
    )
    assert first == 1
    assert course(result) == course(local(*FAULTS))


def test_a_run_on_arrays_continues_from_its_checkpoint_too(tmp_path):
    def press_ctrl_c(record):
        if record.round == 5:
            raise KeyboardInterrupt

    rx_dbm, budget = random_matrix(0, users=30, stations=4, most_blocks=40)
    with pytest.raises(KeyboardInterrupt):
        on_matrix(
            rx_dbm, budget, "market", {"policy.rounds": 9}, out=tmp_path, on_round=press_ctrl_c
        )
    result, first = first_round_played(tmp_path, {})
    assert first == 5
    assert course(result) == course(on_matrix(rx_dbm, budget, "market", {"policy.rounds": 9}))


def test_a_fault_injected_by_key_is_recorded_so_that_the_run_repeats(tmp_path):
    controls = Controls()

    def press_key(event):
        if isinstance(event, Round) and event.round == 6:
            controls.inject("crash:station=s0,rounds=5")

    scenario = load_scenario(None, {"runtime.backend": "local"})
    live = execute(scenario, out=tmp_path, listeners=[press_key], controls=controls)
    assert live.summary["faults"][0]["fault"] == "crash:station=s0,at=7,rounds=5"
    assert live.rounds["dropped"][6] > 0
    assert course(hetnet.run(tmp_path / "scenario.toml")) == course(live)
