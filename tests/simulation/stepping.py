"""Simulations to step, and scripts of actions for them."""

import numpy as np

import hetnet

MOVING = {"time.duration_s": 7, "movement.speed": "60km/h", "network.users": 60}
CALLS = {"time.duration_s": 7, "traffic.arrivals_per_s": 15, "traffic.mean_hold_s": 6}
# Each user hears one station best, and the other 4 dB lower.
TWO_CELLS = {
    "stations": {"station": ["a", "b"], "blocks": [40, 40], "power_dbm": [40.0, 40.0]},
    "rx_dbm": [[-80, -84], [-80, -84], [-84, -80]],
    "settings": {"time.duration_s": 6, "policy.spare": False},
}


def simulation(*faults, policy="a3", settings=MOVING, **more):
    quick = {"time.first_step_rounds": 5} if "time.duration_s" in settings else {}
    return hetnet.Simulation({"fault": faults}, policy=policy, settings=quick | settings, **more)


def played(simulation, act=lambda state: {}, seed=None):
    state = simulation.reset(seed=seed)
    while not state.done:
        state = simulation.step(**act(state))
    return simulation.result()


def everything(state):
    """Every kind of action, each changed in some steps and held in the others."""
    draw = np.random.default_rng(int(state.time_s))
    users, stations = state.users["user"], state.stations["station"]
    one, other, third = draw.choice(stations, 3, replace=False)
    told = draw.choice(users, min(len(users), 5), replace=False)
    return {
        "station": {user: draw.choice([stations[0], one, None]) for user in told},
        "asleep": {stations[0]: state.time_s == 2, other: draw.random() < 0.7},
        "power_dbm": {third: draw.uniform(10, 45)},
        "offset_db": {one: 6.0, (stations[0], stations[1]): draw.uniform(-9, 9)},
    }


def same(one, other):
    assert one.keys() == other.keys()
    for name in one.keys() - {"seconds"}:
        np.testing.assert_array_equal(one[name], other[name], err_msg=name)
