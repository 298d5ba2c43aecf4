"""From the amplifier to alarms. Acquisition and the engine each have a thread."""

import asyncio
import logging
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from monitor.alarms.stays import Stays
from monitor.base.chunk import Layout
from monitor.base.results import AlarmKind, MonitorState, Step
from monitor.base.settings.file import Settings
from monitor.base.tasks import alongside
from monitor.engine.engine import Engine
from monitor.engine.measures.observer import Observation
from monitor.live.announcer import Announcer
from monitor.live.baseline_file import BaselineFile
from monitor.live.bed_alarms import BedAlarms
from monitor.live.eeg.bed_eeg import BedEeg
from monitor.live.health.overload import OverloadWatch
from monitor.live.health.sleep_watch import SleepWatch
from monitor.live.health.stream_watch import StreamWatch
from monitor.live.preparation import Preparation
from monitor.live.requests.tuner import Tuner
from monitor.payloads.alarms import AlarmMessage
from monitor.payloads.requests import RequestMessage
from monitor.payloads.status import FeaturesMessage
from monitor.sources.lsl.acquisition import Acquisition, News, Silent
from monitor.sources.lsl.backlog import Arrival, Backlog

_TICK_S = 0.1
_FINDING_S = 2.0
_NOTHING_ELSE = "The monitor, having no other channel,"
log = logging.getLogger("seizmon")


def _step_of(engine: Engine, observation: Observation) -> Step:
    """A step with changes comes without its measures, so that its alarms need not wait."""
    step = engine.decide(observation)
    return step if step.changes else engine.measured(step)


class Pipeline:
    def __init__(
        self,
        bed: str,
        stream: str | None,
        settings: Settings,
        alarms: BedAlarms,
        eeg: BedEeg,
        baselines: BaselineFile,
        tuner: Tuner,
    ) -> None:
        self._bed, self._settings, self._alarms = bed, settings, alarms
        self._eeg, self._baselines, self._tuner = eeg, baselines, tuner
        self.engine: Engine | None = None
        self.step: Step | None = None
        self.preparation = Preparation()
        self.on_ready: Callable[[], None] = lambda: None
        self.on_step: Callable[[Step], None] = lambda _: None
        self.backlog = Backlog()
        self.time_s = 0.0
        self.between_hops = asyncio.Lock()
        self._announcer = Announcer(alarms)
        self._overload = OverloadWatch(self.backlog, settings.stream.overload_lag_s, self._alarms)
        self._sleep = SleepWatch(self._alarms, settings.signal.window_s)
        self._silent_at_s = 0.0
        self._stopping = False
        self._loop = asyncio.get_running_loop()
        self._acquisition = Acquisition(
            stream, settings.signal.channels, settings.stream, self.backlog, self._post_news
        )
        self.stream = StreamWatch(
            self._alarms, settings.stream.silence_s, lambda: self._acquisition.unheard_s
        )

    @property
    def stays(self) -> Stays:
        return self._alarms.book.stays

    @property
    def blindness(self) -> str | None:
        """Why nothing that the engine says can be trusted now, if that is so."""
        if self._stopping:
            return "The monitor is stopping"
        stalled = "Analysis has stalled" if self._overload.stalled else None
        return self.stream.trouble or stalled

    @property
    def is_starting(self) -> bool:
        """It has had no stream yet, and no time to find one."""
        return self.stream.name is None and self.preparation.ready_for_s < _FINDING_S

    @property
    def state(self) -> MonitorState:
        if self.blindness:
            return MonitorState.NO_SIGNAL
        step, engine = self.step, self.engine
        if step and not self._sleep.is_fresh(step.time_s):
            return MonitorState.WARMING_UP
        # A step from before a silence or a gap says nothing about now.
        if step and engine and step.time_s > max(self._silent_at_s, self.time_s - 2 * engine.hop_s):
            return step.state
        return MonitorState.WARMING_UP

    @property
    def now_s(self) -> float:
        """The stream time of this moment, to which the samples may not have got."""
        is_silent = bool(self.stream.silence)
        return self.time_s + (self._acquisition.unheard_s if is_silent else self.backlog.lag_s)

    def had_signal(self, ago_s: float) -> bool:
        return not self.stream.silence or ago_s > self._acquisition.unheard_s > 0

    def check(self) -> None:
        """Call it several times a second, to raise and end the alarms on its own health."""
        self._sleep.check(self.time_s)
        self._overload.check(time.monotonic())
        self.stream.check(self.preparation.ready_for_s)

    def take_stays(self, stays: Stays) -> None:
        self._eeg.sharing.take_stays(stays)
        self._baselines.save_soon()
        self._alarms.book.take_stays(stays, self.time_s)
        if self.engine:
            self._announcer.announce_between_steps(self._tuner.apply(stays, self.engine))
        self._alarms.outbox.changed.set()

    def tuned(self, request: RequestMessage) -> tuple[Stays, str]:
        return self._tuner.after(self.stays, request, self.engine)

    def rebase(self, reason: str) -> bool:
        """Takes the present EEG for the baseline, if any is being watched. Call it between hops."""
        if not (self.engine and self.state is MonitorState.MONITORING):
            return False
        self._announcer.announce_between_steps(self.engine.rebase(reason))
        self._baselines.save_soon()
        return True

    def start_afresh(self, reason: str) -> None:
        """The next samples get a new engine, and share no clip or EEG with those so far."""
        if self.engine:
            self._announcer.announce_between_steps(self.engine.finish(reason))
            self._announcer.finish()
            self._eeg.sharing.keep_near_misses(self.engine.last_candidates())
        self.engine = self.step = None
        self._eeg.finish()

    async def run(self, threads: ThreadPoolExecutor) -> None:
        try:
            async with alongside(self._acquire(threads)):
                await self._analyse(threads)
        finally:
            self._stopping = True
            self._acquisition.stop.set()
            self._announcer.finish()

    async def _acquire(self, threads: ThreadPoolExecutor) -> None:
        await self._loop.run_in_executor(threads, self._acquisition.run)

    async def _analyse(self, threads: ThreadPoolExecutor) -> None:
        stop = self._acquisition.stop
        await self._loop.run_in_executor(threads, self.preparation.run, self._settings, stop)
        self.on_ready()
        self._acquisition.may_connect.set()
        while True:
            if arrival := await self._loop.run_in_executor(threads, self.backlog.take, _TICK_S):
                async with self.between_hops:
                    await self._process(arrival, threads)
            elif self.stream.silence:
                self._eeg.expect_nothing_before(self.now_s)

    async def _process(self, arrival: Arrival, threads: ThreadPoolExecutor) -> None:
        engine, chunk = await self._engine_for(arrival.layout), arrival.chunk
        engine.shed_optional = self._overload.shedding
        start_s = engine.time_s + chunk.gap_s
        steps: list[Step] = []
        seizures: list[AlarmMessage] = []
        try:
            # Most chunks complete no hop, and cost this one trip to the engine's thread.
            for observation in await self._loop.run_in_executor(threads, engine.observe, chunk):
                step = await self._loop.run_in_executor(threads, _step_of, engine, observation)
                await self._announcer.announce(step, seizures.append)
                self._alarms.book.renew_confidence(step.confidence)
                if step.changes:
                    step = await self._loop.run_in_executor(threads, engine.measured, step)
                steps.append(step)
        finally:
            self._eeg.add(start_s, chunk.samples, steps, arrival.at)
            for alarm in seizures:
                self._eeg.clips.begin(alarm)
        self.time_s = engine.time_s
        for step in steps:
            self._publish(step, engine)
        if steps and self.state is MonitorState.MONITORING and not self.stays.present.empty:
            self._baselines.offer(engine, self.stays.present)

    async def _engine_for(self, layout: Layout) -> Engine:
        """The same engine across reconnections, so that baselines survive them."""
        if self.engine and self.engine.layout == layout:
            return self.engine
        found = f"{len(layout.labels)} channels at {layout.rate_hz:g} Hz"
        if self.engine:
            self.start_afresh("The channels changed, so this may not have ended")
            problem = f"The stream came back with other channels ({found}); warming up again"
            self._alarms.report(AlarmKind.BAD_SIGNAL, problem, "layout")
        self.engine = Engine(layout, self._settings, self.time_s, onsets=False)
        self._tuner.apply(self.stays, self.engine)
        if (tuning := self.stays.present.tuning) and set(layout.labels) <= set(tuning.ignored):
            self._alarms.on_request(RequestMessage(action="tune", ignore=(), by=_NOTHING_ELSE))
        self._announcer.use(self.engine)
        self._eeg.use(layout, self.engine.profile, self._alarms.run_id)
        await self._baselines.resume(self.engine, self._acquisition.source, self.stays.present)
        log.info("Stream %r: %s, %s profile", self.stream.name, found, self.engine.profile)
        for warning in self.engine.warnings:
            log.warning("Stream %r: %s", self.stream.name, warning)
        return self.engine

    def _publish(self, step: Step, engine: Engine) -> None:
        self.step = step
        self._eeg.sharing.keep_near_misses(step.candidates)
        if step.state is MonitorState.MONITORING:
            self._alarms.report(AlarmKind.BAD_SIGNAL, None, "layout", "The new channels are armed")
        if step.measures:
            self.stream.on_whole_window()
        if step.measures and self._settings.mqtt.features:
            self._alarms.publisher.offer_features(
                FeaturesMessage(
                    bed=self._bed,
                    stream_time_s=step.time_s,
                    channels=engine.layout.labels,
                    measures={name: row.tolist() for name, row in step.measures.values.items()},
                    stay=self.stays.present,
                )
            )
        self.on_step(step)

    def _post_news(self, news: News) -> None:
        self._loop.call_soon_threadsafe(self._take_news, news)

    def _take_news(self, news: News) -> None:
        if isinstance(news, Silent):
            self._silent_at_s = self.time_s
        self.stream.take(news)
