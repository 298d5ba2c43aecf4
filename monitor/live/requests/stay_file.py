"""A bed's stays on its disk, so that a restarted monitor knows whose signal it has."""

import logging
from contextlib import suppress
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, Field, RootModel

from monitor.alarms.stays import Stays, new_stay
from monitor.base.atomic import write_text
from monitor.payloads.stays import Stay

log = logging.getLogger("seizmon")


class _Format1(BaseModel):
    version: Literal[1]
    stay: Stay


class _Format2(BaseModel):
    version: Literal[2] = 2
    stays: tuple[Stay, ...] = Field(min_length=1)


class StayFile:
    def __init__(self, folder: Path) -> None:
        self._path = folder / "stay.json"

    def read(self) -> Stays:
        """Without a file that can be read, the patient is unknown."""
        try:
            stored = (
                RootModel[_Format1 | _Format2].model_validate_json(self._path.read_bytes()).root
            )
            return Stays((stored.stay,) if isinstance(stored, _Format1) else stored.stays)
        except (FileNotFoundError, NotADirectoryError):
            pass
        except (OSError, ValueError):
            log.warning("%s cannot be read, so give the patient's code again", self._path)
            with suppress(OSError):
                self._path.replace(self._path.with_suffix(".unreadable"))
        return Stays((new_stay(),))

    def write(self, stays: Stays) -> None:
        """Unless it has them already. A full disk must not leave the last patient's code in it."""
        text = _Format2(stays=stays.listed).model_dump_json()
        with suppress(OSError):
            if self._path.read_bytes() == text.encode():
                return
        try:
            write_text(self._path, text)
        except OSError:
            with suppress(OSError):
                self._path.unlink()
            raise
