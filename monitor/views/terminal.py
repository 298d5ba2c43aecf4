"""Full-screen and log output. Both write from a thread, so a stuck terminal holds up nothing."""

import asyncio
import logging
import os
import queue
import sys
import threading
import time
from collections import deque
from collections.abc import AsyncIterator, Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, asynccontextmanager, contextmanager, suppress
from typing import Protocol

from rich.console import Console, RenderableType
from rich.live import Live

from monitor.tasks import alongside
from monitor.text import printable

_FRAME_S = 0.25
_MAX_LOG_LINES = 10_000
_ARROWS = {"\x1b[A": "k", "\x1b[B": "j", "\x1bOA": "k", "\x1bOB": "j"}
log = logging.getLogger("seizmon")


class View(Protocol):
    def render(self, width: int, height: int) -> RenderableType: ...
    def press(self, key: str) -> None: ...
    def should_ring(self) -> bool: ...


def has_screen() -> bool:
    return sys.stdout.isatty() and not Console().is_dumb_terminal


@contextmanager
def _logging_to(handler: logging.Handler) -> Iterator[None]:
    log.setLevel(logging.INFO)
    logging.getLogger().addHandler(handler)
    try:
        yield
    finally:
        logging.getLogger().removeHandler(handler)


class _Lines(logging.Handler):
    """When its queue is full, lines are dropped and counted. The journal keeps every alarm."""

    def __init__(self) -> None:
        super().__init__()
        self.waiting: queue.Queue[str | None] = queue.Queue(_MAX_LOG_LINES)
        self._dropped = 0

    def emit(self, record: logging.LogRecord) -> None:
        stamp = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(record.created))
        lost = f" ({self._dropped} earlier lines were dropped)" if self._dropped else ""
        try:
            self.waiting.put_nowait(
                f"{stamp} {record.levelname:7} {printable(record.getMessage())}{lost}\n"
            )
            self._dropped = 0
        except queue.Full:
            self._dropped += 1

    def write_out(self) -> None:
        # Unbuffered, because a thread stuck holding stdout's lock would abort Python's exit.
        with suppress(OSError):
            while line := self.waiting.get():
                os.write(sys.stdout.fileno(), line.encode(sys.stdout.encoding, "replace"))


@contextmanager
def log_lines() -> Iterator[None]:
    handler = _Lines()
    writer = threading.Thread(target=handler.write_out, daemon=True)
    writer.start()
    try:
        with _logging_to(handler):
            yield
    finally:
        with suppress(queue.Full):
            handler.waiting.put_nowait(None)
        writer.join(1.0)


class Notices(logging.Handler):
    """Keeps the latest warnings that are not alarms, for a view to show."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.latest: deque[str] = deque(maxlen=3)

    def emit(self, record: logging.LogRecord) -> None:
        text = record.getMessage()
        if not text.startswith("ALARM") and text not in self.latest:
            self.latest.append(text)


@contextmanager
def collecting_notices() -> Iterator[Notices]:
    notices = Notices()
    with _logging_to(notices):
        yield notices


@contextmanager
def _keyboard() -> Iterator[Callable[[], str]]:
    """A function that returns whatever has been typed, without waiting."""
    if not sys.stdin or not sys.stdin.isatty():
        yield lambda: ""
    elif sys.platform == "win32":
        import msvcrt

        yield lambda: msvcrt.getwch() if msvcrt.kbhit() else ""
    else:
        import select
        import termios
        import tty

        def typed() -> str:
            waiting = select.select([sys.stdin], [], [], 0)[0]
            return os.read(sys.stdin.fileno(), 64).decode(errors="ignore") if waiting else ""

        saved = termios.tcgetattr(sys.stdin)
        tty.setcbreak(sys.stdin)
        try:
            yield typed
        finally:
            with suppress(termios.error):
                termios.tcsetattr(sys.stdin, termios.TCSANOW, saved)


@contextmanager
def _stderr_silenced() -> Iterator[None]:
    """liblsl writes straight to the descriptor, which would tear the screen."""
    saved = os.dup(2)
    with open(os.devnull, "wb") as nowhere:  # noqa: PTH123
        os.dup2(nowhere.fileno(), 2)
    try:
        yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)


async def _animate(
    view: View, live: Live, typed: Callable[[], str], painter: ThreadPoolExecutor
) -> None:
    def paint(frame: RenderableType, ring: bool) -> None:
        live.update(frame, refresh=True)
        if ring:
            live.console.file.write("\a")
            live.console.file.flush()

    while True:
        frame = view.render(*live.console.size)
        await asyncio.wrap_future(painter.submit(paint, frame, view.should_ring()))
        await asyncio.sleep(_FRAME_S)
        keys = typed()
        for sequence, key in _ARROWS.items():
            keys = keys.replace(sequence, key)
        # Other escape sequences hold letters too, and must not acknowledge anything.
        for key in keys.partition("\x1b")[0]:
            view.press(key.lower())


@asynccontextmanager
async def full_screen(view: View) -> AsyncIterator[None]:
    with ExitStack() as stack:
        if sys.stderr.isatty():
            stack.enter_context(_stderr_silenced())
        typed = stack.enter_context(_keyboard())
        live = stack.enter_context(Live(screen=True, auto_refresh=False, redirect_stderr=False))
        painter = stack.enter_context(ThreadPoolExecutor(1, "screen"))
        async with alongside(_animate(view, live, typed, painter)):
            yield
