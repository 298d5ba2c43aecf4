"""Every bed on one screen, worst first."""

import time

from rich.console import Group, RenderableType
from rich.text import Text

from monitor.alarms.bell import Bell
from monitor.base.results import MonitorState
from monitor.payloads.alarms import AlarmMessage
from monitor.views.terminal import glyphs
from monitor.views.terminal.glyphs import line
from monitor.ward.bed import EMPTY, UNWATCHED, Bed
from monitor.ward.summary import summary_of
from monitor.ward.ward import Ward

_KEYS = "↑↓ choose  a ack  p pause  t test sound"
_STATE_WIDTH = 12
_CALM_STYLES = {MonitorState.MONITORING: "green", MonitorState.WARMING_UP: "blue", EMPTY: "dim"}


class WardView:
    is_typing = False

    def __init__(self, ward: Ward, bell: Bell, by: str, warning: str | None = None) -> None:
        self._ward, self._bell, self._by = ward, bell, by
        self._own_warning = f"  {warning}" if warning else ""
        self._chosen: str | None = None
        """A bed's name, so that the choice stays with it when the order changes."""
        self._order: list[Bed] = []
        self._on_screen: tuple[Bed, AlarmMessage | None, str | None] | None = None

    def should_ring(self) -> bool:
        return self._bell.is_due(self._ward.bell_causes(), time.monotonic())

    def _cursor(self) -> int:
        return next((i for i, bed in enumerate(self._order) if bed.name == self._chosen), 0)

    def press(self, key: str) -> None:
        if key in ("j", "k") and self._order:
            place = min(max(self._cursor() + (1 if key == "j" else -1), 0), len(self._order) - 1)
            self._chosen, self._on_screen = self._order[place].name, None
        elif key == "a" and self._on_screen:
            self._ward.acknowledge(*self._on_screen, self._by)
            self._chosen = None
        elif key == "p":
            self._bell.toggle_pause(time.monotonic())

    def render(self, width: int, height: int) -> RenderableType:
        now, self._order = time.monotonic(), self._ward.worst_first()
        cursor, room = self._cursor(), max(height - 4, 1)
        self._on_screen = None
        if self._order:
            bed = self._order[cursor]
            self._on_screen = (bed, next(iter(bed.unanswered(now)), None), bed.trouble(now))
        first = max(0, cursor - room + 1)
        shown = self._order[first : first + room]
        name_width = min(max([8, *(len(bed.name) for bed in shown)]), 24)
        rows = [self._row(bed, now, name_width, width, bed is self._order[cursor]) for bed in shown]
        hidden = len(self._order) - len(shown)
        warnings = (f"  {bed.name}: {text}" for bed in self._order if (text := bed.warning(now)))
        return Group(
            self._summary(now, width),
            line(f"  {'Bed':{name_width}} {'State':{_STATE_WIDTH}} Alarm", "bold"),
            *rows,
            *[line("")] * (room - len(rows)),
            line(f"  and {hidden} more beds" if hidden else "", "dim").append(
                line(next(warnings, self._own_warning), "not dim bold yellow")
            ),
            glyphs.key_help(_KEYS, self._bell.pause_left_s(now), width, glyphs.DISCLAIMER),
        )

    def _summary(self, now: float, width: int) -> Text:
        if self._ward.problem:
            return line(
                f" NO CONNECTION, so alarms are not shown: {self._ward.problem}",
                glyphs.PURPLE,
                width,
            )
        if not self._order:
            return line(f" No bed has reported to {self._ward.broker}", glyphs.PURPLE, width)
        states = {bed.state(now) for bed in self._order}
        seizures = any(bed.in_seizure for bed in self._order)
        troubled = any(b.state(now) in UNWATCHED or b.alarms or b.warning(now) for b in self._order)
        troubled |= any(bed.has_eeg_though_empty(now) for bed in self._order)
        calm = glyphs.BLUE if MonitorState.WARMING_UP in states else glyphs.GREEN
        calm = glyphs.GREY if states == {EMPTY} else calm
        style = glyphs.RED if seizures else glyphs.AMBER if troubled else calm
        return line(f" {' · '.join(summary_of(self._order, now))}", style, width)

    def _row(self, bed: Bed, now: float, name_width: int, width: int, chosen: bool) -> Text:
        state = "unknown" if self._ward.problem else bed.state(now)
        well = state in _CALM_STYLES
        words = state.replace("_", " ")
        row = line("> " if chosen else "  ")
        row.append(line(bed.name, "bold", name_width)).append(" ")
        style = _CALM_STYLES.get(state, glyphs.PURPLE)
        row.append(line(words if well else words.upper(), style, _STATE_WIDTH)).append(" ")
        alarms, warning, room = bed.alarms, bed.warning(now), width - row.cell_len
        # `a` acts on the first unanswered alarm, so nothing else may take its place.
        unanswered = bed.unanswered(now)
        if warning and not (unanswered or bed.in_seizure):
            row.append(line(warning, glyphs.AMBER, room))
        elif alarms:
            more = f"(+{len(alarms) - 1}) " if len(alarms) > 1 else ""
            alarm = (unanswered or alarms)[0]
            whose = glyphs.whose_words(alarm, bed.stays.whose(alarm), bed.stays.present)
            words = glyphs.alarm_words(
                alarm, whose, alarm.alarm_id in bed.answers, bed.lasted_s(alarm, now)
            )
            row.append(line(more + words, glyphs.alarm_style(alarm), room))
        elif (stay := bed.stays.present) and stay.tuning:
            row.append(line(f"Tuned: {stay.tuning.words}", "yellow", room))
        return row
