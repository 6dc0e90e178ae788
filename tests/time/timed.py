"""Runs over time, and what their tables must agree on."""

import hetnet


def timed(*faults, policy="market", seed=0, duration=8, speed="50km/h", backend="local", **more):
    """Keys with two underscores are dotted settings; the others go to `hetnet.run`."""
    settings = {key.replace("__", "."): value for key, value in more.items() if "__" in key}
    settings |= {"time.duration_s": duration} if duration else {}
    settings |= {"movement.speed": speed} if speed else {}
    others = {key: value for key, value in more.items() if "__" not in key}
    return hetnet.run(
        {"fault": faults}, policy=policy, seed=seed, backend=backend, settings=settings, **others
    )


def events(result, *kinds):
    return [row[:5] for row in with_causes(result, *kinds)]


def with_causes(result, *kinds):
    rows = zip(*(column.tolist() for column in result.events.values()), strict=True)
    return [row for row in rows if row[2] in kinds or not kinds]


def story(result):
    """Everything about a run over time that must not depend on where it ran."""
    tables = result.steps, result.rounds, result.users
    numbers = [{k: str(v.tolist()) for k, v in t.items() if k != "seconds"} for t in tables]
    return with_causes(result), numbers, result.summary["time"]


def associations(result):
    """Each step's, from the events alone. Every event must fit what went before."""
    station, rows, found = {}, events(result), []
    for time_s in result.steps["time_s"]:
        for _, user, event, before, after in (row for row in rows if row[0] == time_s):
            assert station.pop(user, "") == before
            assert bool(after) == (event in ("attach", "handover"))
            assert bool(before) == (event in ("handover", "drop")) or event == "leave"
            assert before != after or not after
            if after:
                station[user] = after
        found.append(dict(station))
    return found


def assert_sound(result):
    by_step = associations(result)
    assert [len(step) for step in by_step] == result.steps["served"].tolist()
    last = dict(zip(result.users["user"], result.users["station"], strict=True))
    assert by_step[-1] == {user: station for user, station in last.items() if station}
    assert result.summary["breaches"] == []
    assert result.summary["violations"] == 0
    if not result.steps["noise_misses"].any():
        assert not (result.steps["objective"] > result.steps["bound"] + 1e-9).any()
