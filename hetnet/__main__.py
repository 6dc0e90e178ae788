"""The `hetnet` command."""

import os
import sys

from hetnet._cli.process import prepare_process, report_interruption


def main() -> None:
    """Run the command line."""
    # Nothing here multiplies matrices, and idle BLAS threads would take cores from the actors.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    prepare_process()
    try:
        from hetnet._cli.app import run_command_line

        run_command_line()
    except KeyboardInterrupt as interruption:
        sys.exit(report_interruption(interruption))


if __name__ == "__main__":
    main()
