"""Gets the kernels ready before a stream is taken, so that no samples wait for a compiler."""

import logging
import math
import threading
import time
from contextlib import closing

from kernels.rows import compile_ahead, uncompiled
from monitor.base.settings.file import Settings
from monitor.base.text import COMPILING
from monitor.engine.engine import warm_up

log = logging.getLogger("seizmon")


class Preparation:
    def __init__(self) -> None:
        self.compiled: tuple[int, int] | None = None
        """How many kernels of how many, while a first start compiles them."""
        self._done_at = math.inf

    @property
    def ready_for_s(self) -> float:
        """Negative until it is done."""
        return time.monotonic() - self._done_at

    def run(self, settings: Settings, stop: threading.Event) -> None:
        if jobs := uncompiled(measures=True):
            log.info("%s; nothing is watched until that is done", COMPILING)
            self.compiled = (0, len(jobs))
            with closing(compile_ahead(jobs)) as done:
                for count, _ in enumerate(done, 1):
                    self.compiled = (count, len(jobs))
                    if stop.is_set():
                        return
        warm_up(settings)
        self.compiled, self._done_at = None, time.monotonic()
