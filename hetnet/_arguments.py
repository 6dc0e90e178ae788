"""The arguments that `run`, `compare` and `sweep` share."""

from collections.abc import Mapping
from typing import Any

from hetnet._agents.interface.policy import Policy
from hetnet._catalogue import already_made, settings_for
from hetnet._common.readers import from_arrays
from hetnet._common.tables import Tables
from hetnet._scenario import Source, load_scenario


def with_shorthands(
    settings: Mapping[str, Any] | None,
    backend: object,
    seed: object,
    path_loss: object,
    utility: object,
    policy: object = None,
) -> dict[str, Any]:
    """The settings, overridden by each shorthand that is given."""
    shorthands = {
        "runtime.backend": backend,
        "seed": seed,
        "radio.path_loss": path_loss,
        "qos.utility": utility,
    }
    given = {key: value for key, value in shorthands.items() if value is not None}
    chosen = settings_for(policy)
    for key in settings or () if isinstance(policy, Policy) else ():
        if key.startswith("policy.options"):
            raise already_made(key, type(policy).__name__)
    return {**(settings or {}), **given, **chosen}


def arrays_of(
    source: Source, settings: Mapping[str, Any], stations: Any, users: Any, rx_dbm: Any, tracks: Any
) -> Tables | None:
    """The arrays as tables. None if none of them is given."""
    if all(array is None for array in (stations, users, rx_dbm, tracks)):
        return None
    how_to_read = {key: it for key, it in settings.items() if key.partition(".")[0] == "input"}
    return from_arrays(stations, users, rx_dbm, tracks, load_scenario(source, how_to_read).input)
