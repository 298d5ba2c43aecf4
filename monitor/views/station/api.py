"""What the page asks of the station. It serves that page alone, and may change with it."""

import logging
from functools import partial
from typing import Any

from aiohttp import web
from pydantic import ValidationError

from monitor.base.confidence import confidence_meaning, confidence_word
from monitor.base.errors import UserError
from monitor.base.text import printable
from monitor.payloads.eeg import EegMessage
from monitor.payloads.past import LookMessage
from monitor.payloads.requests import RequestMessage
from monitor.station.fetching.marked_stretches import Contradiction
from monitor.station.notifications.notifier import trial_notice
from monitor.station.records.alarms import Row, StretchVerdict, Verdict, span_of
from monitor.station.records.history import history_of, queue_of
from monitor.station.records.stays import moves_of, stays_of
from monitor.station.records.tuning import preview_of
from monitor.station.station import Station
from monitor.views.eeg import montage_of
from monitor.views.station.picture import picture_of, shown
from monitor.views.web.guard import Guard, Signed, body_of

_TEXTS = ("kind", "message", "acknowledged_by", "reviewer", "person", "patient", "was", "mover")
_TEST_EVERY_S = 5.0
log = logging.getLogger("seizmon")


class _OfABed(Signed):
    bed: str


class _Acknowledgement(_OfABed):
    alarm_id: str | None = None
    trouble: str | None = None


class _Request(_OfABed, RequestMessage):
    """As it goes to the bed, but for who asks."""


class _Judgement(_OfABed):
    alarm_id: str
    verdict: Verdict


class _Marking(_OfABed):
    stretch: StretchVerdict
    is_sure: bool = False


class _Move(_OfABed):
    alarm_id: str
    stay_id: str


def _count(request: web.Request, name: str) -> int:
    text = request.query.get(name, "0")
    if not (text.isascii() and text.isdecimal() and len(text) < 16):
        raise web.HTTPBadRequest(text=f"{name} must be a whole number")
    return int(text)


def _for_show(row: Row) -> Row:
    if (confidence := row.get("confidence")) is not None:
        row = row | {"word": confidence_word(confidence), "meaning": confidence_meaning(confidence)}
    return row | {key: shown(row[key]) for key in _TEXTS if key in row}


def _listed(page: Row) -> Row:
    alarms = [_for_show(alarm) | {"label": shown(alarm["bed"])} for alarm in page["alarms"]]
    return _for_show(page) | {"alarms": alarms}


class Api:
    def __init__(self, station: Station, guard: Guard, default_name: str) -> None:
        self._station, self._storage, self._guard = station, station.storage, guard
        self._default_name = default_name
        self._tested_at = -_TEST_EVERY_S

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/api/ward", self._ward),
            web.get("/api/history", self._history),
            web.get("/api/queue", self._queue),
            web.get("/api/tuning", self._tuning),
            web.get("/api/alarm", self._alarm),
            web.get("/api/eeg", self._eeg),
            web.get("/api/view", self._view),
            web.post("/api/stretch", self._mark_stretch),
            web.post("/api/acknowledge", self._acknowledge),
            web.post("/api/request", self._request),
            web.post("/api/retire", self._retire),
            web.post("/api/verdict", self._judge),
            web.post("/api/move", self._move),
            web.post("/api/test-notification", self._test),
        ]

    def _name(self, request: web.Request, signed: Signed) -> str:
        return self._guard.user_of(request) or signed.name_or(self._default_name)

    async def _ward(self, _request: web.Request) -> web.Response:
        return web.json_response(picture_of(self._station))

    async def _history(self, request: web.Request) -> web.Response:
        bed, skip = request.query.get("bed", ""), _count(request, "skip")
        await self._station.catch_up(with_hours=True)
        look_up = partial(history_of, self._storage.records, bed, skip, "earlier" in request.query)
        return web.json_response(_listed(await self._storage.read(look_up)) | {"label": shown(bed)})

    async def _queue(self, request: web.Request) -> web.Response:
        bed = request.query.get("bed")
        await self._station.catch_up()
        found = _listed(await self._storage.read(partial(queue_of, self._storage.records, bed)))
        found["problems"] = [
            "Only the newest alarms and the surest near misses are listed"
        ] * found["is_cut"]
        found["problems"] += [
            shown(f"Near misses of {name} may be missing: {why}")
            for name, why in self._station.near_misses.problems.items()
            if bed in (None, name)
        ][:3]
        return web.json_response(found)

    async def _tuning(self, request: web.Request) -> web.Response:
        bed = self._station.ward.beds.get(request.query.get("bed", ""))
        if not (bed and bed.sensitivity and bed.outlook):
            raise UserError("the bed has no stream, so the effect of a change cannot be shown")
        preview = partial(preview_of, self._storage.records, bed.name, bed.sensitivity, bed.outlook)
        await self._station.catch_up()
        return web.json_response(await self._storage.read(preview))

    async def _alarm(self, request: web.Request) -> web.Response:
        """With the parts of its EEG that were stored after the one named by `after`."""
        key = (request.query.get("bed", ""), request.query.get("id", ""))
        after, eeg = _count(request, "after"), self._storage.eeg

        def look_up() -> dict[str, Any]:
            alarm, parts = self._storage.records.alarm(*key), eeg.index(*key, after)
            found = _for_show(alarm) | {"label": shown(key[0]), "parts": parts}
            found["verdicts"] = [_for_show(verdict) for verdict in alarm["verdicts"]]
            found["channels"] = [printable(channel) for channel in alarm["channels"]]
            found["estimate"] = self._storage.records.estimate(*key)
            found["stays"] = list(map(_for_show, stays_of(self._storage.records, key[0])))
            found["moves"] = list(map(_for_show, moves_of(self._storage.records, *key)))
            found["is_whole"] = eeg.progress(*key)[1]
            if parts and not after:
                first = EegMessage.model_validate_json(eeg.payload(*key, parts[0]["part"]))
                found["montage"] = montage_of(first.channels, first.units, first.rate_hz)
                found["profile"] = first.profile
                found["lead"] = printable(first.channels[first.lead])
            return found

        await self._station.catch_up()
        if "opens" in request.query:
            await self._station.stretches.want(*key)
        found = await self._storage.read(look_up)
        return web.json_response(found | {"sends_eeg": self._station.sends_eeg(key[0])})

    async def _eeg(self, request: web.Request) -> web.Response:
        key = (request.query.get("bed", ""), request.query.get("id", ""), _count(request, "part"))
        payload = await self._storage.read(lambda: self._storage.eeg.payload(*key))
        return web.Response(body=payload, content_type="application/json")

    async def _view(self, request: web.Request) -> web.Response:
        bed = request.query.get("bed", "")
        try:
            asked = LookMessage.model_validate({**request.query, "id": "page"})
        except ValidationError:
            raise web.HTTPBadRequest(text="hours, reel or from_s is out of range") from None
        view = await self._station.view_of(
            bed, hours=asked.hours, reel=asked.reel, from_s=asked.from_s
        )
        found = view.model_dump(exclude={"time": True, "stay": True, "eeg": {"time", "stay"}})
        found["stay"] = view.stay_id
        found["patient"] = shown(self._station.patient_in(bed, view))
        found["problem"] = shown(view.problem)
        if view.reel and not view.is_present_patient_s(view.reel):
            found["eeg"] = None  # it is an earlier patient's
        elif view.eeg and "montage" in request.query:
            found["montage"] = montage_of(view.eeg.channels, view.eeg.units, view.eeg.rate_hz)
        if view.trends:
            stretches = await self._storage.read(partial(self._storage.records.stretches, bed))
            found["stretches"] = [
                {"reel": row["reel"], "verdict": row["verdict"], "span_s": span_of(row)}
                for row in stretches
                if row["rang"] or row["verdict"] != "not_seizure"
            ]
        return web.json_response(found)

    async def _mark_stretch(self, request: web.Request) -> web.Response:
        marked = await body_of(request, _Marking)
        name = self._name(request, marked)
        await self._station.catch_up()
        try:
            await self._station.stretches.add(marked.bed, marked.stretch, name, marked.is_sure)
        except Contradiction as contradiction:
            return web.json_response({"question": str(contradiction)})
        log.info("%s: %s says %s of its past EEG", marked.bed, name, marked.stretch.verdict)
        return web.json_response({})

    async def _acknowledge(self, request: web.Request) -> web.Response:
        seen = await body_of(request, _Acknowledgement)
        self._station.acknowledge(seen.bed, seen.alarm_id, seen.trouble, self._name(request, seen))
        return web.json_response({})

    async def _request(self, request: web.Request) -> web.Response:
        asked = await body_of(request, _Request)
        fields = asked.model_dump() | {"by": self._name(request, asked)}
        await self._station.request(asked.bed, RequestMessage.model_validate(fields))
        return web.json_response({})

    async def _retire(self, request: web.Request) -> web.Response:
        asked = await body_of(request, _OfABed)
        self._station.retire(asked.bed, self._name(request, asked))
        return web.json_response({})

    async def _judge(self, request: web.Request) -> web.Response:
        judged = await body_of(request, _Judgement)
        key, name = (judged.bed, judged.alarm_id), self._name(request, judged)
        await self._station.catch_up()
        await self._storage.write(lambda: self._storage.records.judge(*key, judged.verdict, name))
        log.info("%s: %s says %s [%s]", judged.bed, name, judged.verdict.verdict, judged.alarm_id)
        return web.json_response({})

    async def _move(self, request: web.Request) -> web.Response:
        asked = await body_of(request, _Move)
        name = self._name(request, asked)
        await self._station.move(asked.bed, asked.alarm_id, asked.stay_id, name)
        log.info("%s: %s moved an alarm to another stay [%s]", asked.bed, name, asked.alarm_id)
        return web.json_response({})

    async def _test(self, request: web.Request) -> web.Response:
        name, now = self._name(request, await body_of(request, Signed)), self._station.clock()
        if not self._station.notifier.deliveries:
            raise UserError("no notification URL is set")
        if now - self._tested_at < _TEST_EVERY_S:
            raise web.HTTPTooManyRequests(text="A test has just been sent")
        self._tested_at = now
        self._station.notifier.post([trial_notice(f"{name} asked for it.")])
        return web.json_response({})
