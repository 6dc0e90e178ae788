from collections.abc import Callable
from pathlib import Path

import pytest

from hetnet._common.errors import InputError
from hetnet._common.readers import load_tables
from hetnet._common.scenario.inputs import Input
from hetnet._common.tables import Tables

ROLES = ("stations", "users", "measurements", "tracks")


@pytest.fixture
def load(tmp_path: Path) -> Callable[..., Tables]:
    """`load_tables`, taking each file's content in place of its path."""

    def load_contents(over_time=False, **options) -> Tables:
        for role in ROLES:
            if (content := options.get(role)) is not None:
                path = tmp_path / f"{role}.csv"
                path.write_bytes(content.encode() if isinstance(content, str) else content)
                options[role] = str(path)
        return load_tables(Input(**options), over_time)

    return load_contents


@pytest.fixture
def refusal(load) -> Callable[..., str]:
    """The message with which such contents are refused."""

    def message(**options) -> str:
        with pytest.raises(InputError) as caught:
            load(**options)
        return str(caught.value)

    return message


@pytest.fixture
def ways(load) -> Callable[..., dict[str, list[tuple[float, ...]]]]:
    """Each user's samples as (time, x, y), to the millisecond and millimetre."""

    def by_user(content, **options):
        tables = load(tracks=content, **options)
        tracks, found = tables.tracks, {name: [] for name in tables.users.names}
        for user, *sample in zip(tracks.user, tracks.time_s, tracks.x_m, tracks.y_m, strict=True):
            found[tables.users.names[user]].append(tuple(round(float(it), 3) for it in sample))
        return found

    return by_user
