"""Points in processes of this machine, without Ray. One that crashes takes no other with it."""

import contextlib
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Generator
from multiprocessing.connection import Connection, Pipe, wait

from hetnet._coordinator.ray_startup.children import SINGLE_THREADED, with_our_import_path
from hetnet._studies.points import Measures, Point, Work, run_point

_STANDARD_ERROR = 2


class _Worker:
    def __init__(self, temporary: str) -> None:
        self.pipe, theirs = Pipe()
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, str(theirs.fileno()), temporary],
                env=with_our_import_path({**os.environ, **SINGLE_THREADED}),
                stdin=subprocess.PIPE,
                stdout=_STANDARD_ERROR,  # a plug-in may print
                pass_fds=[theirs.fileno()],
                start_new_session=True,  # Ctrl-C is for the driver to handle
            )

    def end(self, patience_s: float = 0) -> str:
        """End the process, and say how it ended."""
        with self._process as process, self.pipe:
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(patience_s)
            process.kill()
            process.wait()
        status = process.returncode
        return f"{signal.strsignal(-status)}" if status < 0 else f"exit status {status}"


def run_locally(work: Work, jobs: int) -> Generator[tuple[Point, Measures], None, None]:
    """Results as they come. Close the iterator to end the processes."""
    waiting = work.points[::-1]
    busy: dict[object, tuple[_Worker, Point]] = {}

    def assign(worker: _Worker) -> None:
        point = waiting.pop()
        busy[worker.pipe] = worker, point
        contents = map(work.files.get, point.case.files)
        with contextlib.suppress(OSError):  # its death shows when the answer is read
            worker.pipe.send((point, work.measure, temporary, *contents))

    with tempfile.TemporaryDirectory(prefix="hetnet-study-") as temporary:
        try:
            while waiting or busy:
                while waiting and len(busy) < jobs:
                    assign(_Worker(temporary))
                for pipe in wait([worker.pipe for worker, _ in busy.values()]):
                    worker, point = busy[pipe]
                    try:
                        measures = worker.pipe.recv()
                    except (EOFError, OSError):
                        measures = {"error": f"Its process died ({worker.end(patience_s=5)})."}
                        del busy[pipe]
                    else:
                        if waiting:
                            assign(worker)
                        else:
                            busy.pop(pipe)[0].end()
                    yield point, measures
        finally:
            for worker, _ in busy.values():
                worker.end()


def _serve(pipe: Connection, temporary: str) -> None:
    def end_with_the_driver() -> None:
        os.read(0, 1)  # returns only once the driver's end of the pipe is closed
        shutil.rmtree(temporary, ignore_errors=True)
        os._exit(1)

    threading.Thread(target=end_with_the_driver, daemon=True).start()
    with contextlib.suppress(EOFError, OSError):
        while True:
            pipe.send(run_point(*pipe.recv()))


if __name__ == "__main__":
    _serve(Connection(int(sys.argv[1])), sys.argv[2])
