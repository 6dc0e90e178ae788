"""Taking a folder for results before any work is done, so that trouble shows at once."""

import contextlib
import fcntl
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

from hetnet._common.errors import InputError


@contextlib.contextmanager
def claimed(path: Path) -> Iterator[None]:
    """Make the folder, try it, and keep other runs out. A new one that stays empty is removed."""
    made = not os.path.lexists(path)
    try:
        path.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=path).close()
        handle = os.open(path, os.O_RDONLY)
    except OSError as error:
        cause = "it is not a folder" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"Cannot write results to {path}: {cause}.") from None
    try:
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            made = False
            raise InputError(f"Another hetnet is at work in {path}.") from None
        except OSError:
            pass  # some network file systems have no locks
        yield
    finally:
        if made:
            with contextlib.suppress(OSError):
                path.rmdir()
        os.close(handle)
