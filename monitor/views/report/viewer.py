"""Puts the EEG viewer, and the record that it shows, into a report."""

import base64
import hashlib
import math
from collections.abc import Sequence
from importlib import resources
from typing import Any

import numpy as np

from monitor.archive.jobs import Summary
from monitor.archive.outputs import Episode
from monitor.base.results import AlarmKind
from monitor.base.spectra import columns
from monitor.base.text import printable
from monitor.sources.files.marks import Marks
from monitor.sources.recording import Recording, Span
from monitor.views import eeg
from monitor.views.report.carried_eeg import CarriedEeg
from monitor.views.report.collector import Collector
from monitor.views.report.stay import zone_of


def viewer_code() -> dict[str, str]:
    """The script, the digest by which the page's content policy allows it, and the style."""
    own = (resources.files(__package__) / name for name in ("judging.js", "report.js"))
    main = "\n".join(path.read_text(encoding="utf-8") for path in own)
    script = eeg.as_one_module(main)
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    return {"script": script, "digest": digest, "style": eeg.source_of(eeg.STYLESHEET)}


def _event(kind: str, label: str, span: Span, channels: Sequence[str] = ()) -> dict[str, Any]:
    times = {"start_s": span.onset_s, "end_s": span.end_s}
    return {"kind": kind, "label": label, **times, "channels": [printable(c) for c in channels]}


def viewer_record(
    recording: Recording,
    collector: Collector,
    lead: int,
    summary: Summary,
    episodes: Sequence[Episode],
    marks: Marks | None,
) -> dict[str, Any]:
    seizures = [e for e in episodes if e.raised.kind is AlarmKind.SEIZURE]
    others = [e for e in episodes if e.raised.kind is not AlarmKind.SEIZURE]
    marked = marks.seizures if marks else ()
    events = [_event("alarm", "Seizure alarm", e.span, e.raised.channels) for e in seizures]
    events += [_event("mark", "Marked seizure", span) for span in marked]
    events += [_event("notice", e.raised.kind.replace("_", " "), e.span) for e in others]
    surest = sorted((c for c in summary.candidates if not c.alarmed), key=lambda c: -c.confidence)
    lesser = [Span(each.start_s, each.end_s - each.start_s) for each in surest]
    for each, span in zip(surest, lesser, strict=True):
        events.append(_event("notice", each.kind.capitalize(), span, each.channels))
    events += [_event("gap", "Gap", span) for span in recording.gaps]

    notices = [Span(e.span.onset_s, 0) for e in others if e.raised.kind is AlarmKind.THRESHOLD]
    important = [*(e.span for e in seizures), *marked, *notices]
    onsets = [Span(seizure.start_s, 0) for seizure in summary.seizures]
    carried = CarriedEeg(recording, [*important, *onsets], lesser)
    ends_s = collector.bin_s * np.arange(1, collector.concern.shape[1] + 1)
    shown = [collector.trend(measure)[lead] for measure in ("psic_beta", "lyapunov_per_s")]
    trends = np.round([ends_s, np.fmax.reduce(collector.concern) / 2, *shown], 3).T.tolist()
    return {
        "montage": eeg.montage_of(
            carried.layout.labels, carried.layout.units, carried.layout.rate_hz
        ),
        "began": summary.clock_start and summary.clock_start.replace(tzinfo=None).isoformat(),
        "zone": zone_of(summary.clock_start) if summary.clock_start else None,
        "from_s": 0,
        "to_s": recording.duration_s,
        "opens_at_s": next((span.onset_s for span in (*important, *lesser)), 0),
        "events": events,
        "spectra": columns(collector.spectrogram, 0, collector.bin_s),
        "spectra_of": "All",
        "trends": [[value if math.isfinite(value) else None for value in row] for row in trends],
        "trend_s": collector.bin_s,
        "lead": printable(recording.layout.labels[lead]),
        "absent": "Not in this report",
        "parts": carried.parts(),
    }
