"""A second process that wipes the screen and rings if the first is killed, stopped or hangs.

Otherwise the last frame would stay, green banner and all. Run as a script, it is that process,
and so it imports nothing of seizmon.
"""

import os
import select
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

_PATIENCE_S = 5.0
_HUNG = b"\x1b[0;1;97;45m\x1b[2J\x1b[H NOT RESPONDING: seizmon is stopped or has hung.\x1b[0m\r\n\a"
_LEAVE_SCREEN = b"\x1b[0m\x1b[2J\x1b[?2004l\x1b[?1049l\x1b[?25h"
_DIED = b"\r\n\x1b[1;97;45m NOT MONITORING: seizmon was killed or has crashed. \x1b[0m\r\n\a"


@contextmanager
def sentry() -> Iterator[Callable[[], None]]:
    """Gives the function to call, at least every few seconds, as a sign of life."""
    if sys.platform == "win32":
        yield lambda: None
        return
    # In a session of its own, the signals that the terminal sends to this job miss it.
    command = [sys.executable, "-I", "-S", __file__]
    with subprocess.Popen(command, 0, stdin=subprocess.PIPE, start_new_session=True) as child:
        assert child.stdin
        pipe = child.stdin.fileno()
        os.set_blocking(pipe, False)

        def beat() -> None:
            with suppress(OSError):
                os.write(pipe, b".")

        try:
            yield beat
        finally:
            child.kill()


def _stand_guard() -> None:
    beats, screen = sys.stdin.fileno(), sys.stdout.fileno()
    while True:
        if not select.select([beats], [], [], _PATIENCE_S)[0]:
            os.write(screen, _HUNG)
        elif not os.read(beats, 4096):
            os.write(screen, _LEAVE_SCREEN + _DIED)
            return


if __name__ == "__main__":
    with suppress(OSError):  # the terminal has closed
        _stand_guard()
