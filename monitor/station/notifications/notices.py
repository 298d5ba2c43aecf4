"""What people are told, and how it is fitted into the notifications that a service takes."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import takewhile

from monitor.base.text import brief_list, printable
from monitor.payloads.alarms import Priority

# Of one bed and priority, and of one kind among those. Further ones are counted in the last.
_MAX_PER_BED, _MAX_PER_KIND = 40, 5
_MAX_WAITING = 5000  # beyond this, the least urgent is dropped
_SHORTEN_AFTER = 3  # refusals, so that a moment's failure costs no detail
_DATED_AFTER_S = 12 * 3600  # when a time of day alone would mislead
_RANKS = {priority: rank for rank, priority in enumerate(Priority)}


@dataclass(frozen=True)
class Notice:
    cause: str
    """A newer notice of the same cause takes the place of one that is still waiting."""
    bed: str | None
    kind: str
    priority: Priority
    words: str
    at: float = field(default_factory=lambda: time.time())
    others: int = 0
    """How many more of this bed's it stands for."""


@dataclass(frozen=True)
class Limits:
    """A service's. The title counts towards `characters`, since many send it as the first line."""

    characters: int = 4000
    title_characters: int = 250
    lines: int = 10


@dataclass(frozen=True)
class Notification:
    title: str
    body: str
    notices: tuple[Notice, ...]
    is_brief: bool = False

    @property
    def priority(self) -> Priority:
        return self.notices[0].priority


def _cut(text: str, width: int) -> str:
    return text if len(text) <= width else text[: max(width - 3, 0)] + "..."


def _title(notices: Sequence[Notice]) -> str:
    beds = list(dict.fromkeys(notice.bed for notice in notices if notice.bed is not None))
    where = f"Bed{'s' * (len(beds) > 1)} {brief_list(beds)}" if beds else "seizmon"
    return printable(f"{where}: {notices[0].kind}")


def _line(notice: Notice, words: str) -> str:
    others = f" (+{notice.others} more)" if notice.others else ""
    form = "%H:%M:%S" if abs(time.time() - notice.at) < _DATED_AFTER_S else "%Y-%m-%d %H:%M"
    return f"{time.strftime(form, time.localtime(notice.at))}{others} {printable(words)}"


def compose(notices: Sequence[Notice], limits: Limits, brief: bool = False) -> Notification:
    """Of as many of the first notices as fit. One that does not fit by itself is cut short."""
    notices = notices[: limits.lines]
    while True:
        title = _cut(_title(notices), min(limits.title_characters, limits.characters // 2))
        body = "\n".join(_line(each, _title([each]) if brief else each.words) for each in notices)
        room = limits.characters - len(title) - len("\r\n")
        if len(body) <= room or len(notices) == 1:
            return Notification(title, _cut(body, room), tuple(notices), brief)
        notices = notices[:-1]


class Backlog:
    """The notices that one service has yet to take."""

    def __init__(self) -> None:
        self.waiting: dict[str, Notice] = {}
        self._refusals: dict[str, int] = {}
        self._streak = 0
        """Refusals since the service last took a notice in full."""

    def add(self, notices: Sequence[Notice]) -> None:
        alike: dict[tuple[str | None, Priority], list[str]] = {}
        for each in self.waiting.values():
            alike.setdefault((each.bed, each.priority), []).append(each.cause)
        for notice in notices:
            causes = alike.setdefault((notice.bed, notice.priority), [])
            kin = [cause for cause in causes if self.waiting[cause].kind == notice.kind]
            if known := self.waiting.get(notice.cause):
                self.waiting[notice.cause] = replace(notice, others=known.others)
            elif len(kin) < _MAX_PER_KIND and len(causes) < _MAX_PER_BED:
                self.waiting[notice.cause] = notice
                causes.append(notice.cause)
            else:
                last = self.waiting[(kin or causes)[-1]]
                self.waiting[last.cause] = replace(last, others=last.others + 1 + notice.others)
        self._strike_off(self._most_urgent_first()[_MAX_WAITING:])

    def attempts(self, limits: Limits) -> Iterator[Notification]:
        """What to try, each only if the one before it was refused.

        A service does not say why it refuses. So these get shorter, and the last is another
        notice, in case the first is one that it will never take.
        """
        first, *rest = self._most_urgent_first()
        if not self._refusals_of(first):
            alike = takewhile(
                lambda n: (
                    (n.kind, n.priority, self._refusals_of(n)) == (first.kind, first.priority, 0)
                ),
                rest,
            )
            if len((joined := compose([first, *alike], limits)).notices) > 1:
                yield joined
        yield from self._by_itself(first, limits)
        rest = [notice for notice in self._most_urgent_first() if notice.cause != first.cause]
        if rest and self._doubt_of(first) > _SHORTEN_AFTER:
            yield from self._by_itself(min(rest, key=self._refusals_of), limits)

    def refused(self, notification: Notification) -> None:
        self._streak += 1
        for notice in notification.notices:
            self._refusals[notice.cause] = self._refusals_of(notice) + 1

    def taken(self, notification: Notification) -> None:
        if not notification.is_brief:
            self._streak = 0
        self._strike_off(notification.notices)

    def _strike_off(self, notices: Sequence[Notice]) -> None:
        for notice in notices:
            self._refusals.pop(notice.cause, None)
            if self.waiting.get(notice.cause) is notice:  # or it has been renewed meanwhile
                del self.waiting[notice.cause]

    def _by_itself(self, notice: Notice, limits: Limits) -> Iterator[Notification]:
        yield compose([notice], limits)
        if self._doubt_of(notice) >= _SHORTEN_AFTER:
            yield compose([notice], limits, brief=True)

    def _doubt_of(self, notice: Notice) -> int:
        """What the others have met counts too, or each would have to find it out in its turn."""
        return max(self._refusals_of(notice), self._streak)

    def _refusals_of(self, notice: Notice) -> int:
        return self._refusals.get(notice.cause, 0)

    def _most_urgent_first(self) -> list[Notice]:
        return sorted(
            self.waiting.values(), key=lambda n: (_RANKS[n.priority], self._refusals_of(n))
        )
