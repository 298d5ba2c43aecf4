"""Stores the baselines, so that a restarted monitor need not warm up again."""

import asyncio
import io
import json
import logging
import time
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from monitor.base.atomic import remove_drafts, replacing
from monitor.base.results import Floats
from monitor.engine.engine import Engine
from monitor.payloads.stays import Stay

VERSION = 1
# Any longer, and the amplifier may have moved to another patient.
FRESH_S = 300.0
SAVE_EVERY_S = 20.0
log = logging.getLogger("seizmon")


class BaselineFile:
    """Failing to store or read costs only a warm-up, which the status shows, so it is no alarm."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / "baselines.npz"
        self._terms: list[str] = []
        self._saved_at = -np.inf
        self._saving: asyncio.Future[None] | None = None
        self._has_warned = False

    async def resume(self, engine: Engine, source: str, stay: Stay) -> None:
        """Give a new engine what was stored a moment ago about the very same signal and patient."""
        self._terms, self._saved_at = [source, engine.baseline_terms], -np.inf
        # Releases whose stays had no id named the patient, if there was one.
        as_released = [stay.model_dump_json(include={"patient", "since"})] * bool(stay.patient)
        subjects = [json.dumps(self._terms + whose) for whose in ([stay.id], as_released)]
        baselines = await asyncio.to_thread(self._read, subjects)
        if baselines and engine.resume(baselines):
            log.info("Resuming from the stored baselines of this source")

    def save_soon(self) -> None:
        self._saved_at = -np.inf

    def offer(self, engine: Engine, stay: Stay) -> None:
        """Call while the engine is armed and idle. The disk is never waited for."""
        now = time.monotonic()
        if now - self._saved_at >= SAVE_EVERY_S and (not self._saving or self._saving.done()):
            self._saved_at = now
            loop, subject = asyncio.get_running_loop(), json.dumps([*self._terms, stay.id])
            self._saving = loop.run_in_executor(None, self._write, subject, engine.baselines())

    def _read(self, subjects: list[str]) -> dict[str, Floats] | None:
        try:
            remove_drafts(self._path.parent, self._path.name)
            with np.load(io.BytesIO(self._path.read_bytes()), allow_pickle=False) as stored:
                same = stored["version"] == VERSION and str(stored["subject"]) in subjects
                if same and 0 <= time.time() - stored["saved_at"] <= FRESH_S:
                    return {name: stored[name].astype(np.float64) for name in ("score", "measures")}
        except FileNotFoundError:
            pass
        except Exception as error:  # a damaged archive raises all manner of things
            log.warning("The stored baselines cannot be read, so they are learned again: %s", error)
        return None

    def _write(self, subject: str, baselines: Mapping[str, Floats]) -> None:
        # In memory first: on a full disk, an older NumPy leaves its archive open, to fail again.
        np.savez(
            archive := io.BytesIO(),
            version=VERSION,
            subject=subject,
            saved_at=time.time(),
            score=baselines["score"].astype(np.float32),
            measures=baselines["measures"].astype(np.float32),
        )
        try:
            with replacing(self._path) as draft:
                draft.write_bytes(archive.getvalue())
            self._has_warned = False
        except OSError as error:
            if not self._has_warned:
                log.warning("Baselines are not being stored, so a restart will warm up: %s", error)
            self._has_warned = True
