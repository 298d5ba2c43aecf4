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

from monitor.alarms.looks import Reel, ViewMessage
from monitor.base.errors import UserError
from monitor.station.eeg_store import Part
from monitor.station.keeper import Keeper
from monitor.station.records import MARKED_SEIZURE, SEIZURE_FREE, Reading, Row

_BEFORE_S, _AFTER_S = 120.0, 30.0  # as around a seizure alarm
_LENGTHS_S = {MARKED_SEIZURE: (1, 1800), SEIZURE_FREE: (60, 3600)}
_RETRY_S = 5.0
log = logging.getLogger("seizmon")

Look = Callable[..., Awaitable[ViewMessage]]


def _blocks_of(kind: str, onset_s: float, end_s: float, reel: Reel) -> range:
    """A seizure comes with its surroundings. What is called free of them never reaches outside."""
    if kind == SEIZURE_FREE:
        return range(math.ceil(onset_s / reel.block_s), math.floor(end_s / reel.block_s))
    first_s, last_s = max(onset_s - _BEFORE_S, reel.first_s), min(end_s + _AFTER_S, reel.last_s)
    return range(int(first_s / reel.block_s + 1e-4), math.ceil(last_s / reel.block_s - 1e-4))


class Readings:
    def __init__(self, keeper: Keeper, look: Look) -> None:
        self._keeper, self._look, self._has_work = keeper, look, asyncio.Event()

    async def add(self, bed: str, reading: Reading, reviewer: str) -> None:
        onset_s, end_s = reading.onset_s, reading.end_s
        shortest_s, longest_s = _LENGTHS_S[reading.kind]
        if not shortest_s <= end_s - onset_s <= longest_s:
            raise UserError(
                f"such a stretch must last from {shortest_s} s to {longest_s // 60} min"
            )
        view = await self._look(bed, reel=reading.reel, from_s=onset_s)
        if not (view.reel and view.eeg):
            raise UserError(view.problem or "the bed does not have the EEG of that onset")
        if view.reel.since != view.since:
            raise UserError("the bed has a new patient")
        reel = view.reel
        if view.live and view.live.id == reel.id:  # the disk is a little behind
            reel = reel.model_copy(update={"last_s": view.live.last_s})
        if end_s > reel.last_s:
            raise UserError("the end lies after the end of the EEG")
        row = {
            "bed": bed,
            "alarm_id": uuid.uuid4().hex,
            "raised_at": max(reel.clock_s + onset_s, reel.since),
            "first": (blocks := _blocks_of(reading.kind, onset_s, end_s, reel)).start,
            "stop": blocks.stop,
            "block_s": reel.block_s,
        }
        await self._keeper.catch_up()
        await self._keeper.write(partial(self._keeper.records.add_reading, row, reading, reviewer))
        self._has_work.set()

    async def run(self) -> None:
        while True:
            self._has_work.clear()
            waiting: list[Row] | None = None
            with suppress(UserError):
                waiting = await self._keeper.read(self._keeper.records.uncopied_readings)
            for reading in waiting or ():
                with suppress(UserError):  # the bed is away, or the page says what is wrong here
                    await self._copy(reading)
            with suppress(TimeoutError):
                async with asyncio.timeout(None if waiting == [] else _RETRY_S):
                    await self._has_work.wait()

    async def _copy(self, reading: Row) -> None:
        keeper, key = self._keeper, (reading["bed"], reading["alarm_id"])
        held, _ = await keeper.read(partial(keeper.eeg.progress, *key))
        count = reading["stop"] - reading["first"]
        for number in sorted(set(range(count)) - set(held)):
            from_s = (reading["first"] + number) * reading["block_s"]
            view = await self._look(key[0], reel=reading["reel"], from_s=from_s)
            if view.eeg:
                whose = {"alarm_id": key[1], "raised_s": reading["raised_s"], "part": number}
                payload = view.eeg.model_copy(
                    update={**whose, "last": number == count - 1}
                ).encode()
                try:
                    part = await asyncio.to_thread(Part.of, key[0], payload.encode())
                except ValueError as error:
                    log.warning("%s: its EEG is unreadable: %s", key[0], error)
                    continue
                await keeper.keep_eeg([part])
                if keeper.is_full:
                    return
            elif view.problem and not view.reel:
                return
        await keeper.write(partial(keeper.records.finish_reading, *key))
