"""What Ctrl-C says as it ends a command.

A handler in Python would wait for Aer to let go of the interpreter. The one in `faulthandler` is
compiled: it writes to a pipe and lets the signal end the process. This file, run as a program at
the pipe's other end, does the talking. So it imports only the standard library.
"""

import faulthandler
import json
import os
import signal
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple


class Notice(NamedTuple):
    """The text if `folder` has `kept` files that match `pattern`, and the text `otherwise`.

    Either is followed by the `command` to run again. `kept` may use {count} and {folder}.
    """

    folder: str
    pattern: str
    kept: str
    otherwise: str
    command: str

    def text(self) -> str:
        count = len(list(Path(self.folder).expanduser().glob(self.pattern)))
        state = self.kept.format(count=count, folder=self.folder) if count else self.otherwise
        return f"\nInterrupted. {state} To go on, run:\n  {self.command}\n"


@contextmanager
def on_interrupt(notice: Notice | None) -> Iterator[None]:
    """Print `notice` if Ctrl-C comes, and then let the signal do what it would have done."""
    if notice is None or sys.platform == "win32":
        yield
        return
    command = [sys.executable, "-I", "-S", __file__, json.dumps(notice)]
    # In a session of its own, it is spared the terminal's Ctrl-C.
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, start_new_session=True
    ) as speaker:
        assert speaker.stdin is not None
        faulthandler.register(signal.SIGINT, speaker.stdin, all_threads=False, chain=True)
        try:
            yield
        finally:
            faulthandler.unregister(signal.SIGINT)


if __name__ == "__main__" and os.read(0, 1):
    sys.stderr.write(Notice(*json.loads(sys.argv[1])).text())
