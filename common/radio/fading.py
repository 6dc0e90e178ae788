"""Instantaneous rates under Rayleigh fading, drawn rather than worked out."""

import numpy as np

from hetnet._common import keyed
from hetnet._common.arrays import Floats, Ints
from hetnet._common.errors import InputError
from hetnet._common.network import Network
from hetnet._common.radio.hearing import Listeners
from hetnet._common.radio.population import RadioNetwork


def faded_efficiency(network: Network, station_of_user: Ints, draws: int, seed: int) -> Floats:
    """A block's instantaneous rate, (users, draws), with users by number. Station -1 gives 0.

    The signal and every interferer fade independently. A user's draws do not depend on the
    association, so two policies can be compared on the same fading. The cost is users times
    stations times draws.
    """
    if not isinstance(network, RadioNetwork):
        raise InputError("This network has no radio channel, so nothing can fade.")
    population = network.population(np.arange(len(network.group_sizes)))
    users, meter = population.users(), population.meter
    efficiency = np.zeros((len(users.number), draws))
    everything = Listeners(users, meter.noise_mw / meter.load, np.zeros(len(users.number)), 0)
    stream = keyed.bits(seed, "fading", users.key)
    for heard in meter.listen(everything):
        serves = heard.station == station_of_user[heard.user, None]
        for row in np.flatnonzero(serves.any(axis=1)):
            user, power_mw = heard.user[row], heard.power_mw[row]
            fades = np.random.default_rng(stream[user]).standard_exponential((draws, len(power_mw)))
            signal_mw = (fades * (power_mw * serves[row])).sum(axis=1)
            others_mw = (fades * (power_mw * ~serves[row])).sum(axis=1) + heard.background_mw[row]
            efficiency[user] = meter.demand.law.efficiency_at(signal_mw / others_mw / meter.load)
    return efficiency
