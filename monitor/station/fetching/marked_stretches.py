"""Stretches of a bed's past EEG that a reader has marked, and copying them before they expire.

Each is recorded as an alarm with a verdict, and so is listed, judged again and exported like one.
"""

import asyncio
import logging
import math
import uuid
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial

from monitor.base.errors import UserError
from monitor.payloads.alarms import EVENT
from monitor.payloads.past import MAX_HOURS, Reel, ViewMessage
from monitor.station.records.alarms import (
    MARKED_SEIZURE,
    SEIZURE_FREE,
    Row,
    StretchVerdict,
    span_of,
)
from monitor.station.records.eeg_store import Fate, Part
from monitor.station.records.storage import Storage

_BEFORE_S, _AFTER_S = 120.0, 30.0  # as around a seizure alarm
_LENGTHS_S = {MARKED_SEIZURE: (1, 1800), SEIZURE_FREE: (60, 3600)}
_RETRY_S, _SLACK_S = 5.0, 0.002
_STOPPED_AFTER_S = 30.0
log = logging.getLogger("seizmon")

ViewOf = Callable[..., Awaitable[ViewMessage]]


class Contradiction(UserError):
    """The reader has to say that they mean it."""


def _is_recording(view: ViewMessage, reel_id: str, until_s: float) -> bool:
    """Signal is coming into that reel, and has yet to reach that time."""
    live, has_stopped = view.live, (view.behind_s or 0) > _STOPPED_AFTER_S
    return bool(live and live.id == reel_id and live.last_s < until_s and not has_stopped)


def _blocks_of(kind: str, onset_s: float, end_s: float, reel: Reel) -> range:
    """A seizure comes with its surroundings. What is called free of them never reaches outside."""
    if kind == SEIZURE_FREE:
        return range(math.ceil(onset_s / reel.block_s), math.floor(end_s / reel.block_s))
    return blocks_around(onset_s, end_s, reel)


def blocks_around(onset_s: float, end_s: float, reel: Reel) -> range:
    first_s, last_s = max(onset_s - _BEFORE_S, reel.first_s), end_s + _AFTER_S
    return range(int(first_s / reel.block_s + 1e-4), math.ceil(last_s / reel.block_s - 1e-4))


class MarkedStretches:
    def __init__(self, storage: Storage, view_of: ViewOf) -> None:
        self._storage, self._view_of, self._has_work = storage, view_of, asyncio.Event()

    async def add(
        self, bed: str, stretch: StretchVerdict, reviewer: str, is_sure: bool = False
    ) -> None:
        onset_s, end_s = stretch.onset_s, stretch.end_s
        shortest_s, longest_s = _LENGTHS_S[stretch.kind]
        if not shortest_s <= end_s - onset_s <= longest_s:
            raise UserError(
                f"such a stretch must last from {shortest_s} s to {longest_s // 60} min"
            )
        view = await self._view_of(bed, reel=stretch.reel, from_s=onset_s)
        if not (view.reel and view.eeg):
            raise UserError(view.problem or "the bed does not have the EEG of that onset")
        if not view.is_present_patient_s(view.reel):
            raise UserError("the bed has a new patient")
        reel = view.reel
        if view.live and view.live.id == reel.id:  # the disk is a little behind
            reel = reel.model_copy(update={"last_s": view.live.last_s})
        if end_s > reel.last_s:
            raise UserError("the end lies after the end of the EEG")
        if stretch.kind == SEIZURE_FREE and not is_sure:
            await self._refuse_contradiction(bed, stretch)
        row = {
            "stay_id": view.stay_id,
            "run_id": reel.run_id,
            "bed": bed,
            "alarm_id": uuid.uuid4().hex,
            "raised_at": min(max(reel.clock_s + onset_s, 0), 1e10),
            "first": (blocks := _blocks_of(stretch.kind, onset_s, end_s, reel)).start,
            "stop": blocks.stop,
            "block_s": reel.block_s,
        }
        await self._storage.write(
            partial(self._storage.records.add_stretch, row, stretch, reviewer)
        )
        self._has_work.set()

    async def want(self, bed: str, alarm_id: str) -> None:
        """Somebody has opened it. If it is a stretch whose EEG is not all here, that is fetched."""
        storage = self._storage

        def note() -> bool:
            is_whole = storage.eeg.progress(bed, alarm_id)[1]
            return not is_whole and storage.records.note_copied(bed, alarm_id, False)

        if await storage.read(note):
            self._has_work.set()

    async def _refuse_contradiction(self, bed: str, stretch: StretchVerdict) -> None:
        """The bed is asked, since it also knows the alarms that the station missed."""
        view = await self._view_of(bed, hours=MAX_HOURS)
        spans = [
            ("an event" if each.kind == EVENT else "a seizure alarm", each.start_s, each.end_s)
            for each in (view.trends.events if view.trends else ())
            if each.reel == stretch.reel
        ]
        spans += [
            ("a marked seizure", *span_of(row))
            for row in await self._storage.read(partial(self._storage.records.stretches, bed))
            if row["reel"] == stretch.reel and row["verdict"] != "not_seizure"
        ]
        within = (
            what
            for what, start_s, end_s in spans
            if start_s <= stretch.end_s and (end_s is None or end_s >= stretch.onset_s)
        )
        if found := list(dict.fromkeys(within)):
            raise Contradiction(f"This stretch has {' and '.join(found)} in it")

    async def run(self) -> None:
        while True:
            self._has_work.clear()
            waiting: list[Row] | None = None
            with suppress(UserError):
                waiting = await self._storage.read(self._storage.records.uncopied_stretches)
            for stretch in waiting or ():
                with suppress(UserError):  # the bed is away, or the page says what is wrong here
                    await self._copy(stretch)
            with suppress(TimeoutError):
                async with asyncio.timeout(None if waiting == [] else _RETRY_S):
                    await self._has_work.wait()

    async def _copy(self, stretch: Row) -> None:
        storage, key = self._storage, (stretch["bed"], stretch["alarm_id"])
        held, _ = await storage.read(partial(storage.eeg.progress, *key))
        count = stretch["stop"] - stretch["first"]
        onset = stretch["raised_s"] / stretch["block_s"] - stretch["first"]
        for number in sorted(
            set(range(count)) - set(held), key=lambda n: (n > onset + 1, abs(n - onset))
        ):
            from_s = (stretch["first"] + number) * stretch["block_s"]
            view = await self._view_of(key[0], reel=stretch["reel"], from_s=from_s)
            end_s = from_s + stretch["block_s"] - _SLACK_S
            is_short = not view.eeg or view.eeg.end_s < end_s
            if is_short and _is_recording(view, stretch["reel"], end_s + stretch["block_s"]):
                return
            if view.eeg:
                whose = {"alarm_id": key[1], "raised_s": stretch["raised_s"], "part": number}
                payload = view.eeg.model_copy(
                    update={**whose, "last": number == count - 1 and not is_short}
                ).encode()
                try:
                    part = await asyncio.to_thread(Part.of, key[0], payload.encode())
                except ValueError as error:
                    log.warning("%s: its EEG is unreadable: %s", key[0], error)
                    continue
                if Fate.NO_ROOM in await storage.keep_eeg([part]):
                    return
            elif view.problem and not view.reel:
                return
        await storage.write(partial(storage.records.note_copied, *key, True))
