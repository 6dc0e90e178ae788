"""A folder of hosts' saved states. On a cluster it is an actor, so no file system is shared."""

import contextlib
import re
import zlib
from collections.abc import Iterator
from pathlib import Path

from hetnet._common.errors import RunError

_CHECKSUM_BYTES = 4
_NAME = re.compile(r"round-\d+-host-\d+\.state")


def _checksum(state: bytes | memoryview) -> bytes:
    return zlib.crc32(state).to_bytes(_CHECKSUM_BYTES)


class CheckpointStore:
    """One file for each round and host."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def put(self, round: int, host: int, state: bytes) -> None:
        """Write a state. It counts only once the coordinator has named its round."""
        with self.writing(), self._path(round, host).open("wb") as file:
            file.write(_checksum(state))
            file.write(state)

    def get(self, round: int, host: int) -> bytes:
        """Read a state back."""
        path = self._path(round, host)
        try:
            with path.open("rb") as file:
                checksum, state = file.read(_CHECKSUM_BYTES), file.read()
        except OSError as error:
            raise RunError(f"The checkpoint {path} cannot be read: {error.strerror}.") from None
        if checksum != _checksum(state):
            raise RunError(f"The checkpoint {path} is damaged.")
        return state

    def keep_only(self, round: int) -> None:
        """Remove the states of all other rounds."""
        for path in self.files():
            if not path.name.startswith(f"round-{round}-"):
                path.unlink(missing_ok=True)

    def files(self) -> list[Path]:
        """The states in the folder, which may hold other files too."""
        return [path for path in self.folder.glob("*.state") if _NAME.fullmatch(path.name)]

    @contextlib.contextmanager
    def writing(self) -> Iterator[None]:
        """Turn a full disk and the like into an error that names the folder."""
        try:
            yield
        except OSError as error:
            raise RunError(f"Cannot write to {self.folder}: {error.strerror or error}.") from None

    def _path(self, round: int, host: int) -> Path:
        return self.folder / f"round-{round}-host-{host}.state"
