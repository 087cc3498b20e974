"""The process behind ``qcwalk`` and ``python -m qcwalk``: its signals and its streams."""

import io
import os
import signal
import sys


def main() -> None:
    """The entry point."""
    # Aer and LAPACK hold the interpreter for minutes, and every file is written atomically,
    # so Ctrl-C may simply end the process.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    from qcwalk.cli.interrupts import on_interrupt
    from qcwalk.cli.main import app, run
    from qcwalk.cli.resuming import interrupt_notice

    sys.stdout, sys.stderr = sys.stdout or io.StringIO(), sys.stderr or io.StringIO()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        with on_interrupt(interrupt_notice(app, sys.argv[1:])):
            status = run(sys.argv[1:])
        sys.stdout.flush()
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # Or Python would try the flush again.
        status = 1 if isinstance(error, BrokenPipeError) else 2
        if status == 2:
            print(f"Error: {error}.", file=sys.stderr)
    sys.exit(status)


if __name__ == "__main__":
    main()
