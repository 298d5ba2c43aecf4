"""What the page of `review` asks. It serves that page alone, and may change with it."""

import asyncio
import logging
import math
import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Self, TypeVar

from aiohttp import web
from pydantic import BaseModel, Field, FiniteFloat, model_validator

from monitor.archive.review.entries import Entry
from monitor.archive.review.index import index_path
from monitor.archive.review.recordings import (
    Misplaced,
    block_of,
    block_s_of,
    find_archive,
    shown_layout,
)
from monitor.archive.review.results import File, Results
from monitor.archive.review.verdicts import Verdict, Word
from monitor.base.confidence import confidence_meaning, confidence_word
from monitor.base.errors import UserError
from monitor.base.text import printable
from monitor.sources.recording import Span
from monitor.views.eeg import montage_of
from monitor.views.report.summaries import write_summaries
from monitor.views.web.guard import Signed, body_of

Result = TypeVar("Result")
_PAGES_AFTER_S = 3.0
log = logging.getLogger("seizmon")


class _Judgement(Signed):
    """Of an entry, or without one of a stretch. Times are those of the night."""

    recording: str
    entry: str | None = None
    verdict: Word
    onset_s: FiniteFloat
    end_s: FiniteFloat
    seen: Word | None = None
    is_sure: bool = False

    @model_validator(mode="after")
    def _ends_after_onset(self) -> Self:
        if self.end_s <= self.onset_s:
            raise ValueError("the end must come after the onset")
        return self


class _Undoing(Signed):
    id: str


class _Archive(BaseModel):
    folder: str = Field(min_length=1)


def _number(request: web.Request, name: str) -> float:
    with suppress(KeyError, ValueError):
        if math.isfinite(value := float(request.query[name])) and value >= 0:
            return value
    raise web.HTTPBadRequest(text=f"{name} must be a number")


def _typed_path(text: str) -> Path:
    return Path(os.path.expanduser(text.strip().strip('"')))  # noqa: PTH111 (which never raises)


def _began(night: Sequence[File]) -> str | None:
    """With no zone, so that the page shows the recording's own clock."""
    started = night[0].summary.clock_start
    return started.replace(tzinfo=None).isoformat() if started else None


def _times(span: Span, file: File) -> list[float]:
    return [round(file.span.onset_s + time_s, 3) for time_s in (span.onset_s, span.end_s)]


def _shown(entry: Entry, file: File) -> dict[str, Any]:
    found, verdict = entry.found, entry.verdict
    fields: dict[str, Any] = {
        "key": entry.id,
        "recording": file.listed.id,
        "kind": entry.kind + ", marked" * bool(found and entry.mark),
        "is_near_miss": bool(found and not found.alarmed and not entry.mark),
        "span_s": _times(entry.span, file),
        "offered_s": _times(entry.offered, file),
        "mark_s": entry.mark and _times(entry.mark, file),
    }
    if found:
        fields |= {
            "confidence": found.confidence,
            "word": confidence_word(found.confidence),
            "meaning": confidence_meaning(found.confidence),
            "channels": [printable(channel) for channel in found.channels],
            "raised_s": None if found.raised_s is None else file.span.onset_s + found.raised_s,
        }
    if verdict:
        fields |= {"verdict": verdict.verdict, "judged_s": _times(verdict.span, file)}
        fields |= {"reviewer": printable(verdict.reviewer), "time": verdict.time}
    return fields


class Api:
    def __init__(self, results: Results, default_name: str) -> None:
        self._results, self._default_name = results, default_name
        self._stamp = self._index_stamp()
        self._judging, self._reading = asyncio.Lock(), asyncio.Lock()
        self._has_verdicts = asyncio.Event()
        self._unwritten: dict[str, list[str]] = {"": results.write_all_marks()}

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/api/queue", self._queue),
            web.get("/api/score", self._score),
            web.get("/api/montage", self._montage),
            web.get("/api/eeg", self._eeg),
            web.post("/api/verdict", self._judge),
            web.post("/api/undo", self._undo),
            web.post("/api/archive", self._archive),
        ]

    async def run(self) -> None:
        """The patients' pages and the tables follow the verdicts, once those pause."""
        try:
            while True:
                await self._write_summaries()
                await self._has_verdicts.wait()
                await asyncio.sleep(_PAGES_AFTER_S)
        finally:
            if self._has_verdicts.is_set():
                await self._write_summaries()

    async def _write_summaries(self) -> None:
        self._has_verdicts.clear()
        outcomes, patients = await self._with_results(lambda r: (r.outcomes(), r.patients()))
        folder = self._results.folder
        paged = [patient for patient in patients if (folder / patient.page).exists()]
        self._unwritten["/"] = await asyncio.to_thread(write_summaries, folder, outcomes, paged)

    def _index_stamp(self) -> int | None:
        with suppress(OSError):
            return index_path(self._results.folder).stat().st_mtime_ns
        return None

    async def _with_results(self, work: Callable[[Results], Result]) -> Result:
        """As they now are, since `analyze` may have run again."""

        def renew_and_work() -> Result:
            if (stamp := self._index_stamp()) != self._stamp:
                self._results, self._stamp = Results(self._results.folder), stamp
            return work(self._results)

        async with self._judging:
            return await asyncio.to_thread(renew_and_work)

    def _file(self, recording: str | None) -> File:
        if not (file := self._results.by_id.get(recording or "")):
            raise UserError("these results have no such recording; reload the page")
        return file

    async def _queue(self, _request: web.Request) -> web.Response:
        def listing(results: Results) -> dict[str, Any]:
            nights = [
                {
                    "patient": printable(files[0].listed.patient),
                    "stay": printable(files[0].listed.page),
                    "began": _began(files),
                    "files": [
                        {
                            "id": file.listed.id,
                            "name": printable(file.listed.name),
                            "span_s": [file.span.onset_s, file.span.end_s],
                            "entries": [_shown(e, file) for e in results.entries[file.listed.name]],
                        }
                        for file in files
                    ],
                }
                for files in results.nights.values()
            ]
            unwritten = [problem for each in self._unwritten.values() for problem in each]
            problems = [printable(problem) for problem in (*results.problems, *unwritten[:3])]
            return {"nights": nights, "problems": problems, "edition": str(self._stamp)}

        return web.json_response(await self._with_results(listing))

    async def _score(self, request: web.Request) -> web.Response:
        """Of every recording of the same patient, by its id."""
        page = self._file(request.query.get("recording")).listed.page
        scores = {
            recording: file.summary.score.model_dump()
            for recording, file in self._results.by_id.items()
            if file.listed.page == page and file.summary.score
        }
        return web.json_response(scores)

    async def _read(self, work: Callable[[], object]) -> web.Response:
        try:
            async with self._reading:
                return web.json_response(await asyncio.to_thread(work))
        except Misplaced as error:
            raise web.HTTPGone(text=printable(str(error))) from None

    async def _montage(self, request: web.Request) -> web.Response:
        file = self._file(request.query.get("recording"))

        def describe() -> dict[str, Any]:
            layout = shown_layout(file)
            montage = montage_of(layout.labels, layout.units, layout.rate_hz)
            return montage | {"block_s": block_s_of(layout)}

        return await self._read(describe)

    async def _eeg(self, request: web.Request) -> web.Response:
        night = self._results.night(self._file(request.query.get("recording")).listed.night)
        from_s, to_s = _number(request, "from_s"), _number(request, "to_s")
        if not 0 < to_s - from_s <= 10 or to_s > night[-1].span.end_s + 10:
            raise web.HTTPBadRequest(text="ask for up to 10 s of the recording")
        return await self._read(lambda: block_of(night, from_s, to_s))

    async def _change(self, make: Callable[[Results], Verdict | str]) -> web.Response:
        """`make` gives the verdict that it has stored or undone, or a question."""

        def change(results: Results) -> dict[str, object]:
            if isinstance(verdict := make(results), str):
                return {"question": verdict}
            if file := results.file_of(verdict):
                self._unwritten[file.listed.night] = results.write_marks([file.listed.night])
            held = [
                f"{each.listed.id} {entry.id}"
                for each in (results.night(file.listed.night) if file else ())
                for entry in results.entries[each.listed.name]
                if entry.is_held and entry.verdict and entry.verdict.id == verdict.id
            ]
            return {"id": verdict.id, "held": held}

        answer = await self._with_results(change)
        self._has_verdicts.set()
        return web.json_response(answer)

    async def _judge(self, request: web.Request) -> web.Response:
        said = await body_of(request, _Judgement)
        span, name = Span(said.onset_s, said.end_s - said.onset_s), said.name_or(self._default_name)

        def judge(results: Results) -> Verdict | str:
            listed = self._file(said.recording).listed
            if said.entry is not None:
                return results.judge(listed.name, said.entry, said.verdict, span, name, said.seen)
            is_doubted = said.verdict == "not_seizure" and not said.is_sure
            if is_doubted and (found := results.contradictions(listed.night, span)):
                return f"This stretch has {' and '.join(found)} in it"
            return results.mark(listed.night, said.verdict, span, name)

        return await self._change(judge)

    async def _undo(self, request: web.Request) -> web.Response:
        asked = await body_of(request, _Undoing)
        return await self._change(
            lambda results: results.undo(asked.id, asked.name_or(self._default_name))
        )

    async def _archive(self, request: web.Request) -> web.Response:
        typed = (await body_of(request, _Archive)).folder
        archive = _typed_path(typed)
        count = await self._with_results(lambda results: find_archive(results.folder, archive))
        log.info("Found %d recordings in %s", count, archive)
        return web.json_response({})
