"""The `hetnet` command."""

import os
import sys


def main() -> None:
    """Run the command line."""
    # Nothing here multiplies matrices, and idle BLAS threads would take cores from the actors.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        from hetnet._cli.app import run_command_line

        run_command_line()
    except KeyboardInterrupt:
        sys.exit(130)


if __name__ == "__main__":
    main()
