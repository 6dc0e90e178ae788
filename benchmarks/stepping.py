"""How fast a `Simulation` of a small network resets and steps, in one process.

Times are the processor's, and the best of five runs of 200 steps, in which users move at 30 km/h.
"""

import time

import numpy as np

import hetnet

STEPS, RUNS = 200, 5


def idle(state):
    return {}


def steering(state):
    """Reads every table, and gives each user a station."""
    assert state.links and state.stations
    return {"station": np.full(len(state.users["user"]), int(state.time_s) % 2)}


def timed(simulation, act):
    resets, steps = [], []
    for seed in range(RUNS):
        began = time.process_time()
        state = simulation.reset(seed=seed)
        resets.append(time.process_time() - began)
        while not state.done:
            state = simulation.step(**act(state))
        steps.append((time.process_time() - began - resets[-1]) / STEPS)
    return min(resets), min(steps)


def main():
    print(
        "| Users | Rounds: first step, others | Reset, ms | Steps a second | Reading and acting |"
    )
    print("|---|---|---|---|---|")
    for users in (30, 200):
        for first, later in ((30, 5), (1, 1)):
            settings = {
                "network.users": users,
                "movement.speed": "30km/h",
                "time.duration_s": STEPS + 1,
                "time.first_step_rounds": first,
                "time.rounds_per_step": later,
            }
            with hetnet.Simulation(policy="a3", settings=settings) as simulation:
                (reset_s, step_s), (_, steered_s) = (
                    timed(simulation, it) for it in (idle, steering)
                )
            print(
                f"| {users} | {first}, {later} | {1000 * reset_s:.0f} | {1 / step_s:.0f} "
                f"| {1 / steered_s:.0f} |"
            )


if __name__ == "__main__":
    main()
