"""Where EEG may go to the broker, sends that around each alarm, and keeps and serves the rest."""

import asyncio
import logging
import math
from collections.abc import Collection, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Self

import numpy as np

from monitor.alarms.stays import Stays
from monitor.base.candidates import Candidate
from monitor.base.results import Step
from monitor.base.settings.alarms import EegSettings
from monitor.base.tasks import alongside
from monitor.eeg.parts import Draft, PartCutter
from monitor.eeg.recent import RecentEeg
from monitor.live.eeg.past import PastEeg
from monitor.mqtt.connection import Broker
from monitor.mqtt.eeg_sender import EegSender
from monitor.mqtt.view_server import ViewServer
from monitor.payloads.alarms import AlarmMessage
from monitor.payloads.past import LookMessage, ViewMessage

_CUT_EVERY_S = 0.9  # just under the usual hop, so that each has its cut
_WAIT_FOR_A_HOP_S = 0.5
_AFTER_AN_ALARM_S = 0.1
_LAST_PARTS_S = 1.0
log = logging.getLogger("seizmon")


@dataclass(frozen=True, slots=True)
class _Part:
    """A part without its samples, which the bed keeps anyway."""

    fields: Mapping[str, Any]
    first: int
    shape: tuple[int, ...]
    known: range
    """From its first sample that came to its last. A gap around that is stored nowhere."""

    @classmethod
    def of(cls, draft: Draft) -> Self:
        came = draft.first + np.flatnonzero(np.isfinite(draft.samples).any(axis=0))
        known = range(came[0], came[-1] + 1) if came.size else range(0)
        return cls(draft.fields, draft.first, draft.samples.shape, known)


class EegSharing:
    def __init__(
        self, bed: str, broker: Broker, settings: EegSettings, folder: Path, stays: Stays
    ) -> None:
        self.is_on = broker.is_embedded if settings.send is None else settings.send
        self._settings, self._sender = settings, EegSender(bed, broker)
        self._past = PastEeg(bed, folder, settings, stays)
        self._views = ViewServer(bed, broker, self._answer)
        self._clock = asyncio.get_running_loop().time
        self._cutter: PartCutter | None = None
        self._changed_at = self._cut_at = self._silent_until_s = 0.0
        self._hop_done = asyncio.Event()
        self._gone: str | None = None

    def use(self, signal: RecentEeg, profile: str, run_id: str) -> None:
        self._cutter, self._past.run_id = PartCutter(signal, profile, self._settings), run_id

    def take_stays(self, stays: Stays) -> None:
        self._past.take_stays(stays)

    @property
    def last_near_miss(self) -> str | None:
        return self._past.last_near_miss

    def keep_near_misses(self, candidates: Sequence[Candidate]) -> None:
        for each in (candidate for candidate in candidates if not candidate.alarmed):
            facts = (each.kind, each.start_s, each.end_s, each.confidence)
            log.info("A %s from %.0f to %.0f s, with confidence %.2f", *facts)
            self._past.keep_near_miss(each)

    def expect_nothing_before(self, time_s: float) -> None:
        self._silent_until_s = time_s

    async def send_the_rest(self) -> None:
        """So that no alarm's EEG is left without its last part when the monitor stops."""
        has_parts = self._cut(math.inf)
        self.finish()
        if has_parts:
            with suppress(TimeoutError):
                async with asyncio.timeout(_LAST_PARTS_S):
                    await self._sender.all_sent.wait()

    def finish(self) -> None:
        self._cut(math.inf)
        self._past.finish()
        self._cutter = None

    def add(self, span_s: tuple[float, float], steps: Sequence[Step], at: float) -> None:
        """Call it before the samples go into the recent EEG. `at` is their monotonic time."""
        self._silent_until_s = 0.0
        if self._cutter:
            self._past.add(self._cutter, span_s, steps, at)
            self._cutter.add_trends(steps)
        if steps:
            self._hop_done.set()

    def follow(self, change: AlarmMessage) -> None:
        stays = self._past.stays
        is_of_another = change.state == "raised" and stays.latest(change.stay) != stays.present
        if self._cutter and not is_of_another:
            self._cutter.follow(change)
            self._past.follow(change)
            self._sender.give_way()
            self._changed_at = self._clock()

    async def run(self) -> None:
        if not self.is_on:
            return
        try:
            with closing(self._past):
                async with alongside(self._sender.run(), self._views.run()):
                    while True:
                        await self._wait_for_a_lull()
                        self._cut(self._silent_until_s)
                        self._past.store()
        except Exception as error:  # no fault in sending EEG is worth stopping the monitor for
            self.is_on, self._cutter = False, None
            log.error("No more EEG goes to the broker, after an internal error: %r", error)

    async def _wait_for_a_lull(self) -> None:
        """Packing just after a hop keeps the processor free for the next one's alarms."""
        await asyncio.sleep(max(self._cut_at + _CUT_EVERY_S - self._clock(), 0))
        self._hop_done.clear()
        with suppress(TimeoutError):
            async with asyncio.timeout(_WAIT_FOR_A_HOP_S):
                await self._hop_done.wait()
        self._cut_at = self._clock()
        await self._give_way()

    async def _answer(self, look: LookMessage) -> ViewMessage:
        await self._give_way()
        return await self._past.answer(look)

    async def _give_way(self) -> None:
        await asyncio.sleep(max(self._changed_at + _AFTER_AN_ALARM_S - self._clock(), 0))

    def _cut(self, silent_until_s: float) -> bool:
        """Says whether there was anything to send."""
        if not (cutter := self._cutter):
            return False
        for draft in (drafts := cutter.cut(silent_until_s)):
            fetch = partial(
                self._payload_of, _Part.of(draft), self._past.reel_ids, cutter.part_length
            )
            self._sender.offer((draft.fields["alarm_id"], draft.fields["part"]), fetch)
        return bool(drafts)

    async def _payload_of(self, part: _Part, reel_ids: Collection[str], length: int) -> str | None:
        samples, known = np.full(part.shape, np.nan, np.float32), part.known
        if known:
            kept = await self._past.samples(reel_ids, known.start, known.stop, length)
            if kept is None:
                if (alarm_id := part.fields["alarm_id"]) != self._gone:
                    log.warning(
                        "Some EEG of alarm %s is gone or unreadable, and is not sent", alarm_id
                    )
                self._gone = alarm_id
                return None
            samples[:, known.start - part.first : known.stop - part.first] = kept
        return (await asyncio.to_thread(Draft(part.fields, part.first, samples).packed)).encode()
