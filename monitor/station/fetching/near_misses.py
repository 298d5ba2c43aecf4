"""Fetches each bed's near misses into the records, from wherever an outage left off."""

import asyncio
import json
from collections.abc import Callable, Iterable, Sequence
from functools import partial

from monitor.base.errors import UserError
from monitor.base.text import brief_list
from monitor.payloads.past import NearMiss
from monitor.station.fetching.marked_stretches import ViewOf, blocks_around
from monitor.station.records.alarms import Records, Row
from monitor.station.records.storage import Storage
from monitor.ward.bed import Bed

_CHECK_EVERY_S, _RETRY_S = 2.0, 30.0


def _row_of(bed: str, miss: NearMiss) -> Row:
    blocks = blocks_around(miss.start_s, miss.end_s, miss.reel)
    what = "Spike and wave" if miss.kind == "brief_discharge" else "The score came close"
    where = f" on {brief_list(miss.channels)}" * bool(miss.channels)
    return {
        **{"bed": bed, "alarm_id": miss.id, "kind": miss.kind, "confidence": miss.confidence},
        **{"onset_s": miss.start_s, "end_s": miss.end_s, "rang": False, "is_copied": True},
        **{"reel": miss.reel.id, "first": blocks.start, "stop": blocks.stop},
        **{"block_s": miss.reel.block_s, "stay_id": miss.stay.id, "run_id": miss.reel.run_id},
        "raised_at": min(max(miss.reel.clock_s + miss.start_s, 0), 1e10),
        "message": what + where,
        "channels": json.dumps(miss.channels),
    }


def _newest_id(records: Records, bed: str) -> str:
    query = "SELECT alarm_id FROM alarms WHERE bed = ? AND NOT rang ORDER BY rowid DESC LIMIT 1"
    return next((row["alarm_id"] for row in records.rows(query, bed)), "")


class NearMisses:
    """Their EEG stays at the bed until somebody opens one."""

    def __init__(
        self, storage: Storage, view_of: ViewOf, beds: Callable[[], Iterable[Bed]]
    ) -> None:
        self._storage, self._view_of, self._beds = storage, view_of, beds
        self._clock = asyncio.get_running_loop().time
        self._fetched: dict[str, str] = {}
        self._retry_at: dict[str, float] = {}
        self.problems: dict[str, str] = {}
        """Why a bed's list is not up to date."""

    async def run(self) -> None:
        while True:
            await asyncio.sleep(_CHECK_EVERY_S)
            for bed in list(self._beds()):
                newest, now = bed.last_near_miss, self._clock()
                is_due = now >= self._retry_at.get(bed.name, 0) and not bed.is_gone(now)
                if newest and newest != self._fetched.get(bed.name) and is_due:
                    await self._fetch(bed.name, newest)

    async def _fetch(self, bed: str, newest: str) -> None:
        records = self._storage.records
        try:
            after = await self._storage.read(partial(_newest_id, records, bed))
            misses: Sequence[NearMiss] = ()
            if after != newest:
                view = await self._view_of(bed, near_misses_after=after)
                if view.near_misses is None:
                    raise UserError(view.problem or "the bed gave none")
                misses = view.near_misses
                rows = [(miss.stay, _row_of(bed, miss)) for miss in misses]
                await self._storage.write(partial(records.add_near_misses, rows))
        except UserError as error:
            self._retry_at[bed], self.problems[bed] = self._clock() + _RETRY_S, str(error)
            return
        self.problems.pop(bed, None)
        if not misses or any(miss.id == newest for miss in misses):
            self._fetched[bed] = newest
