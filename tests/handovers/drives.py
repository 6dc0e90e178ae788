"""A car on a line of stations, where every event can be worked out by hand."""

import numpy as np

import hetnet
from tests.time.timed import with_causes

# With two stations and next to no noise, a link's SINR is 40 log10 of the ratio of the distances.
LINE = {
    "tiers.macro.path_loss": {"intercept_db": 0, "slope_db": 40},
    "radio.noise_dbm": -200,
    "qos.gamma": 0.01,
    "handover.model": "3gpp",
}
AT_ONCE = {"time_to_trigger_ms": 0, "filter_k": 0}
NEVER = {"hysteresis_db": 100}
ACROSS = (0, 440), (8, 680)


def scenario(way=ACROSS, station_x_m=(0, 1000), others=(), blocks=100, **settings):
    """`way` is (time, x) pairs, and `others` stand still. Two underscores in a key are a dot."""
    time_s, x_m = np.transpose(way).tolist()
    tracks = {
        "user": ["car"] * len(way) + [f"u{k}" for k in range(len(others)) for _ in (0, 1)],
        "time": time_s + [0, time_s[-1]] * len(others),
        "x": x_m + np.repeat(others, 2).tolist(),
    }
    stations = {"station": list("ABCD"[: len(station_x_m)]), "x": station_x_m}
    stations["blocks"] = np.broadcast_to(blocks, len(station_x_m))
    for table in (tracks, stations):
        table["y"] = np.zeros(len(table["x"]))
    dotted = {key.replace("__", "."): value for key, value in settings.items()}
    return {"stations": stations, "tracks": tracks, "settings": LINE | dotted}


def drive(*way, policy="a3", options=None, **more):
    if options:
        more["policy__options"] = options
    return hetnet.run(**scenario(way or ACROSS, **more), policy=policy, backend="local")


def when_behind(margin_db):
    """When, on the way ACROSS, A is so far below B."""
    return (1000 / (1 + 10 ** (-margin_db / 40)) - 440) / 30


def changes(result):
    """The car's, after it has attached: their times, and each one's event, stations and cause."""
    rows = [row for row in with_causes(result) if row[1] == "car"][1:]
    return [row[0] for row in rows], [row[2:] for row in rows]
