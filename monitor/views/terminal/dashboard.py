"""The bedside dashboard."""

import math
import time

import numpy as np
from rich.console import Group, RenderableType
from rich.text import Text

from monitor.alarms.bell import Bell
from monitor.base.montage import profile_doubt
from monitor.base.results import AlarmKind, MonitorState, Step
from monitor.base.text import COMPILING, clock_time
from monitor.live.bedside import Monitor
from monitor.payloads.alarms import AckMessage, AlarmMessage, Priority
from monitor.payloads.requests import RequestMessage
from monitor.views.terminal import Notices, glyphs
from monitor.views.terminal.channel_table import ChannelTable
from monitor.views.terminal.glyphs import line
from monitor.views.terminal.patient_question import PatientQuestion

_KEYS = "a ack  e event  p pause  m measures  b baseline  n patient  t test sound"
_CONFIRM_S = 5.0
_CONFIRM = " Is this EEG no seizure? Press b again to make it the baseline."
_LARGE = (100, 40)
_MEASURE_WIDTH = 38


class Dashboard:
    def __init__(self, monitor: Monitor, notices: Notices, simulated: bool) -> None:
        self._monitor, self._notices, self._simulated = monitor, notices, simulated
        self._bell = Bell(monitor.settings.alarms)
        self._table = ChannelTable(())
        self._on_screen: AlarmMessage | None = None
        self._engine: object = None
        self._patient = PatientQuestion(monitor.request)
        self._asked_at = -math.inf
        self._page, self._pages = 0, 1
        """Which page of measures is shown, from 1; 0 is the channels."""
        monitor.pipeline.on_step = self._add

    def _add(self, step: Step) -> None:
        if (engine := self._monitor.pipeline.engine) and engine is not self._engine:
            self._engine, self._table = engine, ChannelTable(engine.layout.labels)
        self._table.add(step)

    def _unacknowledged(self) -> list[AlarmMessage]:
        return [alarm for alarm in self._monitor.alarms.book.open_alarms if not alarm.acknowledged]

    def should_ring(self) -> bool:
        causes = (alarm.alarm_id for alarm in self._unacknowledged())
        return self._bell.is_due(causes, time.monotonic())

    @property
    def _is_asking(self) -> bool:
        return time.monotonic() - self._asked_at < _CONFIRM_S

    @property
    def is_typing(self) -> bool:
        return self._patient.is_open

    def press(self, key: str) -> None:
        if self.is_typing:
            self._patient.take(key)
            return
        was_asking, self._asked_at = self._is_asking, -math.inf
        # Only the alarm that was on screen: one raised since then has not been seen yet.
        if key == "a" and self._on_screen:
            ack = AckMessage(alarm_id=self._on_screen.alarm_id, by="bedside")
            self._monitor.alarms.acknowledge(ack)
        elif key == "e":
            self._monitor.request(RequestMessage(action="mark", by="bedside"))
        elif key == "n":
            self._patient.open(self._monitor.stays)
        elif key == "p":
            self._bell.toggle_pause(time.monotonic())
        elif key == "b" and was_asking:
            self._monitor.request(RequestMessage(action="baseline", by="bedside"))
        elif key == "b":
            self._asked_at = time.monotonic()
        elif key == "m":
            self._page = (self._page + 1) % (self._pages + 1)

    def render(self, width: int, height: int) -> RenderableType:
        self._on_screen = next(iter(self._unacknowledged()), None)
        large = width >= _LARGE[0] and height >= _LARGE[1]
        top = [*self._banner(width, large), *self._health(width)]
        bottom = self._details(width, 10 if large else 6)
        bottom += (foot := self._foot(width))
        room = height - len(top) - len(bottom)
        middle: list[Text] = []
        step = self._monitor.pipeline.step
        if step and self._page:
            # What `a` would acknowledge stays in sight.
            ringing = [self._on_screen] if self._on_screen else []
            kept = [line(self._words(a), glyphs.alarm_style(a), width) for a in ringing]
            bottom, room = kept + foot, room + len(bottom) - len(kept) - len(foot)
            middle = self._measures(step, width, room)
        elif step and room > 1:
            tuning = self._monitor.stays.present.tuning
            middle = self._table.lines(step, width, room, tuning.ignored if tuning else ())
        if self._monitor.pipeline.stream.silence:
            middle = [line(row.plain, "dim") for row in middle]  # it is not live any more
        middle = (middle + [line("")] * room)[: max(room, 0)]
        return Group(*top, *middle, *bottom)

    def _foot(self, width: int) -> list[Text]:
        if self.is_typing:
            is_seizing = any(a.is_running_seizure for a in self._monitor.alarms.book.open_alarms)
            return self._patient.lines(is_seizing, width)
        if self._is_asking:
            return [line(_CONFIRM, glyphs.AMBER, width)]
        return [glyphs.key_help(_KEYS, self._bell.pause_left_s(time.monotonic()), width)]

    def _whose(self, alarm: AlarmMessage) -> str:
        stays = self._monitor.stays
        return glyphs.whose_words(alarm, stays.latest(alarm.stay), stays.present)

    def _but(self, alarm: AlarmMessage) -> str:
        whose = self._whose(alarm)
        return f"{f' an alarm{whose} is open' if whose else ''}: {alarm.message}"

    def _words(self, alarm: AlarmMessage) -> str:
        return glyphs.alarm_words(alarm, self._whose(alarm))

    def _headline(self) -> tuple[str, str, str]:
        """The word, the sentence under it, and their style."""
        monitor, state = self._monitor, self._monitor.pipeline.state
        alarms = monitor.alarms.book.open_alarms
        lost = monitor.pipeline.blindness or "No channel has usable signal"
        if seizure := next((alarm for alarm in alarms if alarm.priority is Priority.HIGH), None):
            ask = "acknowledged" if seizure.acknowledged else "press a to acknowledge"
            watching = state is MonitorState.MONITORING
            blind = "" if watching else f"{state.replace('_', ' ').upper()}; "
            lasted_s = max(monitor.pipeline.now_s - (seizure.raised_s or 0), 0)
            what = f" for {clock_time(lasted_s)}" if seizure.active else " (over)"
            what = (
                self._whose(seizure) + what + (f", {seizure.sureness}" if seizure.sureness else "")
            )
            return "SEIZURE", f"{blind}SEIZURE{what}: {ask}. {seizure.message}", glyphs.RED
        if monitor.pipeline.is_starting:
            done = monitor.pipeline.preparation.compiled
            progress = f". {COMPILING}: {done[0]} of {done[1]}" if done else ""
            return "STARTING", f"STARTING, not watching{progress}", glyphs.BLUE
        if state is MonitorState.NO_SIGNAL and monitor.stays.present.empty:
            but = f", but{self._but(alarms[0])}" if alarms else ". Press n to admit a patient"
            return (
                "EMPTY",
                f"EMPTY: no patient and no signal{but}",
                glyphs.AMBER if alarms else glyphs.GREY,
            )
        if state is MonitorState.NO_SIGNAL:
            return "NO SIGNAL", f"NO SIGNAL: {lost}", glyphs.PURPLE
        if state is MonitorState.WARMING_UP:
            return "WARMING UP", "WARMING UP: seizures are not detected yet", glyphs.BLUE
        if alarms:
            return "MONITORING", f"MONITORING, but{self._but(alarms[0])}", glyphs.AMBER
        if monitor.stays.present.empty:
            return (
                "MONITORING",
                "MONITORING an empty bed, so losing this EEG will not ring",
                glyphs.AMBER,
            )
        if tuning := monitor.stays.present.tuning:
            return "MONITORING", f"MONITORING ({tuning.words}): nothing seen", glyphs.GREEN
        return "MONITORING", "MONITORING: watching, and nothing seen", glyphs.GREEN

    def _banner(self, width: int, large: bool) -> list[Text]:
        word, sentence, style = self._headline()
        rows = [*glyphs.big_letters(word, large), *[""] * large, sentence]
        return [line(row, style, width, centred=True) for row in rows]

    def _health(self, width: int) -> list[Text]:
        monitor, alarms, status = self._monitor, self._monitor.alarms, self._monitor.status()
        first = line(f"Bed {monitor.bed}", "bold")
        first.append(line(f", {monitor.stays.present.occupant}"))
        if monitor.stays.present.tuning:
            first.append("  ").append(" TUNED ", glyphs.AMBER)
        if self._simulated:
            first.append("  ").append(" SIMULATED ", glyphs.AMBER)
        if engine := monitor.pipeline.engine:
            shape = (
                f"{len(engine.layout.labels)} ch at {engine.layout.rate_hz:g} Hz, {engine.profile}"
            )
            if not monitor.settings.detection.profile and profile_doubt(engine.layout):
                shape += " (a guess)"
            clock = clock_time(status.stream_time_s or 0)
            first.append(line(f"  {clock}  {shape}  {monitor.pipeline.stream.name}", "not bold"))
        down = alarms.problem(AlarmKind.BROKER_DOWN) or not alarms.publisher.connected
        second = line(f"Lag {status.lag_s:.1f} s  {alarms.broker} ")
        second.append(
            f"DOWN, {len(alarms.outbox)} waiting" if down else "ok", "bold red" if down else "green"
        )
        if step := monitor.pipeline.step:
            second.append(
                f"  Burden {step.burden_5_min:.0%}/5 min, {step.burden_60_min:.0%}/60 min"
            )
        return [first, second]

    def _details(self, width: int, height: int) -> list[Text]:
        """Λ(t) of the leading channel, beside the alarms and notices."""
        plot_width = min(max(width // 4, 16), 44)
        left = self._divergence(plot_width, height)
        book, room = self._monitor.alarms.book, width - plot_width - 2
        alarms = book.open_alarms
        listed = {alarm.alarm_id for alarm in alarms}
        closed = {alarm.alarm_id: alarm for alarm in book.recent if alarm.alarm_id not in listed}
        right = [line(f"Alarms: {len(alarms)} open", "bold")]
        right += [line(self._words(a), glyphs.alarm_style(a), room) for a in alarms]
        right += [line(notice, "yellow", room) for notice in reversed(self._notices.latest)]
        right += [line(self._words(a), "dim", room) for a in reversed(closed.values())]
        right += [line("")] * height
        rows = (Text("  ", no_wrap=True).join(pair) for pair in zip(left, right, strict=False))
        return [line(f"── {glyphs.DISCLAIMER} ".ljust(width, "─"), "dim"), *rows]

    def _divergence(self, width: int, height: int) -> list[Text]:
        step = self._monitor.pipeline.step
        if step is None or step.measures is None:
            return [line("Λ(t)", "bold", width), *[line("", width=width)] * (height - 1)]
        leader = int(step.concern.argmax())
        curve = step.measures.divergence[leader]
        top = float(np.ceil(np.nan_to_num(curve).max(initial=3.0)))
        rows = glyphs.braille_plot([curve], 0, top, width - 2, height - 1)
        axis = [f"{top:.0f}"[-1] + "┤", *[" │"] * (height - 3), "0┤"]
        heading = line(f"Λ(0..{curve.size - 1}) {self._table.labels[leader]}", "bold", width)
        return [heading, *(line(a + row, "cyan") for a, row in zip(axis, rows, strict=True))]

    def _measures(self, step: Step, width: int, height: int) -> list[Text]:
        leader, across = int(step.concern.argmax()), max(width // _MEASURE_WIDTH, 1)
        values = step.measures.values if step.measures else {}
        cell, tall = max(width // across - 10, 1), max(height - 1, 1)
        cells = [f"{name[:cell]:{cell}}{row[leader]:9.3g} " for name, row in values.items()]
        rows = ["".join(cells[i : i + across]) for i in range(0, len(cells), across)]
        self._pages = max(math.ceil(len(rows) / tall), 1)
        page = min(self._page, self._pages)
        heading = f"All measures of {self._table.labels[leader]}, page {page} of {self._pages}"
        return [line(heading, "bold"), *map(line, rows[(page - 1) * tall :])]
