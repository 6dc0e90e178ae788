"""Users cross between actors, and nothing about the run shows it."""

import pytest

import hetnet
from hetnet._agents.hosting.user_side import UserSide
from hetnet._coordinator import checkpoint
from hetnet._coordinator.engine import Engine
from tests.runs import ROOT
from tests.time.timed import assert_sound, events, story, timed

CALLS = {"traffic__arrivals_per_s": 60, "traffic__mean_hold_s": 5}
STORM = (
    "loss:probability=0.2",
    "reorder:probability=0.3,by=6",
    "duplicate:probability=0.2,by=4",
    "stall:probability=0.1",
    "crash:station=s0,from=2s,until=3s",
    "radio-off:station=s3,at=4s",
    "noise:sigma_db=3,group=g1,from=33,until=47",
    "leave:group=g2,from=5s,until=5s",
)
ADMM, BANDIT = (f"{ROOT}/examples/policies/{it}" for it in ("admm.py:Admm", "bandit.py:Bandit"))


@pytest.fixture(autouse=True)
def faults_not_weighed(monkeypatch):
    """That would take a further run for each."""
    monkeypatch.setattr(Engine, "_weigh_faults", lambda *_, **__: {})


@pytest.mark.parametrize("faults", [(), STORM], ids=["calm", "storm"])
@pytest.mark.parametrize(
    ("policy", "settings"),
    [
        ("market", {"policy__spare": False}),
        ("market", {"qos__problem": "outage", "movement__model": "streets"}),
        ("market", CALLS),
        ("a3", {"time__rounds_per_step": 2, "movement__model": "waypoints"}),
        ("paper", CALLS),
        (ADMM, {"network__users": 100, "network__group_size": 20}),
        (BANDIT, {"policy__spare": False}),
    ],
    ids=["market", "outage", "calls", "a3", "paper", "admm", "bandit"],
)
@pytest.mark.slow
def test_the_split_into_hosts_changes_nothing(policy, settings, faults):
    runs = [
        timed(*faults, policy=policy, speed="150km/h", runtime__actors=hosts, **settings)
        for hosts in (1, 3)
    ]
    assert events(runs[0], "handover")
    assert_sound(runs[0])
    assert story(runs[1]) == story(runs[0])


def test_a_user_lost_between_actors_breaks_a_check(monkeypatch):
    def forgetful(users, *arguments):
        nobody_yet, mail = not len(users.region.number), move(users, *arguments)
        return mail if nobody_yet else dict(list(mail.items())[1:])

    move = UserSide.move
    monkeypatch.setattr(UserSide, "move", forgetful)
    summary = timed(speed="150km/h", runtime__actors=3).summary
    assert "users lost or held twice" in summary["breaches"][0]


def test_groups_keep_to_their_areas_so_traffic_stays_level():
    result = timed(duration=400, speed="50km/h", network__macros=9, time__step_s=20)
    messages = result.steps["messages"]
    assert messages[-5:].mean() < 1.4 * messages[1:4].mean()


@pytest.mark.parametrize("settings", [{}, CALLS], ids=["moving", "calls"])
@pytest.mark.slow
def test_a_resumed_run_goes_on_from_its_checkpoint(tmp_path, monkeypatch, settings):
    monkeypatch.setattr(checkpoint.Checkpoints, "_wait", lambda *_: None)
    arguments = {"runtime__actors": 3, "speed": "150km/h", **settings}

    def press_ctrl_c(record):
        if record.time_s == 5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        timed(*STORM[:2], out=tmp_path, on_round=press_ctrl_c, **arguments)
    assert list(tmp_path.glob("checkpoint/*.state"))
    resumed = hetnet.resume(tmp_path)
    assert story(resumed) == story(timed(*STORM[:2], **arguments))
    assert story(hetnet.load(tmp_path))[0] == story(resumed)[0]


@pytest.mark.ray
@pytest.mark.parametrize("settings", [{}, CALLS], ids=["moving", "calls"])
def test_ray_gives_the_same_events_although_actors_are_killed(settings):
    arguments = {"speed": "150km/h", "duration": 12, "network__macros": 2, **settings}
    kills = "kill:group=g0,at=3s", "kill:group=g7,at=9s"
    on_ray = timed(STORM[0], *kills, backend="ray", runtime__actors=3, **arguments)
    assert on_ray.summary["restarts"] == 2
    assert_sound(on_ray)
    assert story(on_ray) == story(timed(STORM[0], **arguments))
