"""The command `oattool`, which is also `python -m oattool`."""

import signal
import sys

from oattool._native import run_command


def main() -> int:
    """Runs the command with the arguments of the process, and gives its exit status."""
    # The command cleans up after Ctrl-C by itself, and Python's handler would keep it from that.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return run_command(["oattool", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
