"""Carries the outbox over one connection, and strikes off only what provably got through.

A broker's acknowledgement is no proof: MQTT 3.1.1 gives one even for what its ACL discards.
"""

import asyncio
from collections.abc import Awaitable, Callable

from monitor.mqtt.outbox import Outbox
from monitor.payloads.alarms import AlarmMessage

_RETRY_S = 2.0
_MAX_RETRIES = 2

Key = tuple[str, int]


def _key(change: AlarmMessage) -> Key:
    return change.alarm_id, change.seq


class AlarmSender:
    def __init__(
        self, outbox: Outbox, publish: Callable[[AlarmMessage], Awaitable[str | None]]
    ) -> None:
        """`publish` returns the broker's reason for refusing, if it gives one."""
        self._outbox, self._publish = outbox, publish
        self._clock = asyncio.get_running_loop().time
        self._sent_at: dict[Key, float] = {}
        self._refused: dict[Key, str] = {}
        self._proved: set[Key] = set()
        self._accepted: list[Key] = []
        self._retries = 0

    @property
    def obstacle(self) -> str | None:
        """Why changes are not getting through, once that is sure."""
        if self._refused:
            return f"refuses this bed's alarms ({next(iter(self._refused.values()))})"
        return "discards this bed's alarms" if self._retries >= _MAX_RETRIES else None

    @property
    def has_unsent(self) -> bool:
        return len(self._sent_at) < len(self._outbox.sendable)

    @property
    def has_unproved(self) -> bool:
        return bool(self._sent_at)

    async def send(self) -> None:
        """One at a time, in order. A change that is stuck is tried again, and holds up no other."""
        waiting = self._outbox.sendable
        if waiting and (first := _key(waiting[0])) in self._sent_at:
            was_refused = first in self._refused
            if self._clock() - self._sent_at[first] > _RETRY_S or (was_refused and self.has_unsent):
                self._retries += 1
                await self._send(waiting[0])
                if was_refused and first not in self._refused:
                    self._start_over(keep=first)
        while self.has_unsent:
            await self._send(next(c for c in waiting if _key(c) not in self._sent_at))

    def take_accepted(self) -> list[Key]:
        """The changes that the broker has acknowledged since the last call."""
        accepted, self._accepted = self._accepted, []
        return accepted

    def prove(self, *keys: Key) -> None:
        self._proved.update(key for key in keys if key in self._sent_at)
        waiting = self._outbox.sendable
        while waiting and (first := _key(waiting[0])) in self._proved:
            self._proved.remove(first)
            self._refused.pop(first, None)
            del self._sent_at[first]
            self._outbox.mark_first_delivered()
            if self._retries:
                self._start_over()

    async def _send(self, change: AlarmMessage) -> None:
        key = _key(change)
        self._sent_at[key] = self._clock()
        if refusal := await self._publish(change):
            self._refused[key] = refusal
        else:
            self._refused.pop(key, None)
            self._accepted.append(key)

    def _start_over(self, keep: Key | None = None) -> None:
        """The way is clear again, so whatever followed the stuck change must go once more."""
        self._sent_at = {k: at for k, at in self._sent_at.items() if k == keep or k in self._proved}
        self._refused.clear()
        self._retries = 0
        self._outbox.changed.set()
