"""What the station must still know after a restart: its beds, and what it has yet to tell."""

import asyncio
import logging
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ValidationError

from monitor.base.atomic import remove_drafts, replacing
from monitor.base.errors import about
from monitor.station.notifications.escalation import Timers
from monitor.station.notifications.notices import Notice
from monitor.ward.saved import SavedWard

FILE_NAME = "ward.json"
_SAVE_EVERY_S = 0.5
# The records have these, and an alarm may list any number of them.
_LEFT_OUT = {"ward": {"beds": {"__all__": {"__all__": {0: {"evidence", "channels"}}}}}}
log = logging.getLogger("seizmon")


class Saved(BaseModel):
    version: Literal[1] = 1
    ward: SavedWard = SavedWard()
    timers: Timers = Timers()
    unsent: dict[str, list[Notice]] = {}
    """By the name of the service."""


class WardFile:
    """It is apart from the records, so that neither's failure costs the other."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / FILE_NAME
        self._saved = Saved()
        self._loss: str | None = None
        self._failure: str | None = None
        self._writing = threading.Lock()  # a save that is cancelled runs on beside the last one

    @property
    def problems(self) -> list[str]:
        return [problem for problem in (self._loss, self._failure) if problem]

    def load(self) -> Saved:
        """A station that has forgotten its beds, and says so, is better than none."""
        with about(self._path):
            remove_drafts(self._path.parent, FILE_NAME)
            try:
                with suppress(FileNotFoundError):
                    self._saved = Saved.model_validate_json(self._path.read_bytes())
            except ValidationError:
                aside = self._path.replace(self._path.with_suffix(".unreadable"))
                self._loss = (
                    f"The list of beds was damaged, or from a newer seizmon, and is now {aside}. "
                    "Check that every bed is shown, then restart the station"
                )
                log.warning("%s", self._loss)
        return self._saved

    async def keep_saving(self, saved: Callable[[], Saved]) -> None:
        while True:
            await asyncio.sleep(_SAVE_EVERY_S)
            await self.save(saved())

    async def save(self, latest: Saved) -> None:
        if latest == self._saved and not self._failure:
            return
        try:
            await asyncio.to_thread(self._write, latest)
        except OSError as error:
            failure = f"A restart would forget beds and notifications: {error.strerror}"
            if failure != self._failure:
                log.warning("%s", failure)
            self._failure = failure
        else:
            self._saved, self._failure = latest, None

    def _write(self, saved: Saved) -> None:
        with self._writing, replacing(self._path) as draft:
            draft.write_text(saved.model_dump_json(exclude=_LEFT_OUT), encoding="utf-8")
