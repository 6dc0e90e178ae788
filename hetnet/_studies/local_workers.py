"""Points in processes of this machine, without Ray. One that crashes takes no other with it.

Jobs and results are pickled over standard input and output, which every system has.
"""

import contextlib
import os
import pickle
import queue
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Generator
from typing import IO, Any

import cloudpickle

from hetnet._coordinator.ray_startup.children import SINGLE_THREADED, with_our_import_path
from hetnet._studies.points import Measures, Point, Work, run_point

_POLL_S = 0.2  # on Windows, a wait without an end is deaf to Ctrl-C


class _Worker:
    """Puts itself in `answers` with each result, and with None when it has ended."""

    def __init__(self, scratch: str, answers: "queue.Queue[tuple[_Worker, Any]]") -> None:
        self._process = process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, scratch],
            env=with_our_import_path({**os.environ, **SINGLE_THREADED}),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            # Ctrl-C is for the caller to handle.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )

        def listen() -> None:
            assert process.stdout
            with process.stdout:
                for measures in _unpickled(process.stdout):
                    answers.put((self, measures))
            answers.put((self, None))

        threading.Thread(target=listen, daemon=True).start()

    def send(self, job: tuple[Any, ...]) -> None:
        assert self._process.stdin
        with contextlib.suppress(OSError):  # its death shows in `answers`
            pickle.dump(cloudpickle.dumps(job), self._process.stdin)
            self._process.stdin.flush()

    def end(self, patience_s: float = 0) -> str:
        """End the process, and say how it ended."""
        assert self._process.stdin
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(patience_s)
        self._process.kill()
        status = self._process.wait()
        with contextlib.suppress(OSError):
            self._process.stdin.close()
        return f"{signal.strsignal(-status)}" if status < 0 else f"exit status {status}"


def run_locally(work: Work, jobs: int) -> Generator[tuple[Point, Measures], None, None]:
    """Results as they come. Close the iterator to end the processes."""
    waiting = work.points[::-1]
    busy: dict[_Worker, Point] = {}
    answers: queue.Queue[tuple[_Worker, Any]] = queue.Queue()

    def assign(worker: _Worker) -> None:
        point = busy[worker] = waiting.pop()
        contents = map(work.files.get, point.case.files)
        worker.send((point, work.measure, work.time_limit_s, scratch, *contents))

    with tempfile.TemporaryDirectory(prefix="hetnet-study-") as scratch:
        try:
            while waiting or busy:
                while waiting and len(busy) < jobs:
                    assign(_Worker(scratch, answers))
                try:
                    worker, measures = answers.get(timeout=_POLL_S)
                except queue.Empty:
                    continue
                if (point := busy.pop(worker, None)) is None:
                    continue
                if measures is None:
                    measures = {"error": f"Its process died ({worker.end(patience_s=5)})."}
                elif waiting and not measures.get("out_of_time"):
                    assign(worker)
                else:
                    worker.end()
                yield point, measures
        finally:
            for worker in busy:
                worker.end()


def _unpickled(stream: IO[bytes]) -> Generator[Any, None, None]:
    with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            yield pickle.load(stream)


def _serve(scratch: str) -> None:
    jobs: queue.Queue[bytes] = queue.Queue()
    incoming, results = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # a plug-in may print

    def listen() -> None:
        for job in _unpickled(incoming):
            jobs.put(job)
        shutil.rmtree(scratch, ignore_errors=True)  # the caller has gone
        os._exit(1)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        pickle.dump(run_point(*pickle.loads(jobs.get())), results)
        results.flush()


if __name__ == "__main__":
    _serve(sys.argv[1])
