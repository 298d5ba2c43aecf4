"""Fills the report's templates."""

import math
import os
from collections.abc import Iterator, Sequence
from functools import cache
from importlib import metadata
from urllib.parse import quote

import jinja2
import numpy as np

from kernels import dfa_moments
from monitor.archive.jobs import ANALYSIS_TABLES, Job, Outcome, Summary, Trends
from monitor.archive.outputs import Episode, seizures_of
from monitor.archive.patients import Patient
from monitor.base.confidence import confidence_word, how_often
from monitor.base.onset import CAVEAT, Activity
from monitor.base.results import Quality, Step
from monitor.base.text import clock_time
from monitor.engine.engine import Engine
from monitor.sources.files.marks import Marks
from monitor.sources.recording import Recording
from monitor.views.report import figures, spread, stay_figures
from monitor.views.report.collector import Collector
from monitor.views.report.evidence import evidence_rows
from monitor.views.report.judging import judging_record
from monitor.views.report.stay import Stay
from monitor.views.report.viewer import viewer_code, viewer_record


def _sureness(confidence: float) -> str:
    """Rounded down, or the number could be that of the next word."""
    return f"{confidence_word(confidence)} ({math.floor(round(100 * confidence, 2)) / 100:.2f})"


@cache
def templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["clock"] = clock_time
    environment.filters["number"] = lambda value: f"{value:.3g}" if math.isfinite(value) else "-"
    environment.filters["urlencode"] = lambda name: quote(os.fsencode(name))  # it may be no text
    environment.filters["evidence_rows"] = evidence_rows
    environment.filters["sure"] = _sureness
    environment.filters["how_often"] = how_often
    environment.globals["version"] = metadata.version("seizmon")
    environment.globals |= {"caveat": CAVEAT, "late_s": spread.LATE_S}
    return environment


def _in_words(value: object, name: str = "") -> Iterator[tuple[str, str]]:
    """Each setting that has a value, under its name in the settings file."""
    if isinstance(value, list) and all(isinstance(each, str) for each in value):
        value = ", ".join(value)
    if isinstance(value, dict | list):
        for key, inner in value.items() if isinstance(value, dict) else enumerate(value, 1):
            yield from _in_words(inner, f"{name}.{key}".lstrip("."))
    elif value not in (None, ""):
        yield name, str(value)


class RecordingReport:
    def __init__(self, engine: Engine, duration_s: float) -> None:
        self._collector = Collector(engine, duration_s)

    def add(self, step: Step) -> None:
        self._collector.add(step)

    def trends(self) -> Trends:
        return self._collector.for_the_stay()

    def page(
        self,
        job: Job,
        recording: Recording,
        summary: Summary,
        episodes: Sequence[Episode],
        marks: Marks | None,
        activities: Sequence[Activity | None],
    ) -> str:
        collector = self._collector
        labels, closeups = recording.layout.labels, collector.closeups
        detailed = seizures_of(episodes)[: len(closeups)]
        most_elevated = int(np.nan_to_num(collector.concern).max(axis=1).argmax())
        lead = closeups[0].channel if closeups else most_elevated
        alpha1, alpha2 = collector.overall("dfa_alpha1"), collector.overall("dfa_alpha2")
        maps = [figures.scalp_map("α1", labels, alpha1), figures.scalp_map("α2", labels, alpha2)]
        shares = collector.quality_hops / collector.quality_hops.sum(axis=1, keepdims=True)
        concern, quality = collector.concern / figures.FULL_CONCERN, collector.worst_quality
        settings = job.settings.model_dump(mode="json", include=ANALYSIS_TABLES)
        settings["detection"]["profile"] = summary.profile
        return (
            templates()
            .get_template("recording.html")
            .render(
                title=job.name.name,
                recording=recording,
                summary=summary,
                marks=marks,
                episodes=episodes,
                burden=collector.peak_burden,
                lead=labels[lead],
                viewer=viewer_code(),
                record=viewer_record(recording, collector, lead, summary, episodes, marks),
                judging=judging_record(recording, summary, marks),
                spreads=[
                    (
                        each,
                        shown and spread.picture(each, shown, labels),
                        spread.sites(each, labels),
                    )
                    for each, shown in zip(summary.seizures, activities, strict=False)
                ],
                trends=figures.trend_charts(collector, lead),
                heat_map=figures.heat_map("Seizure score", collector, labels, concern),
                details=list(
                    zip(detailed, closeups, map(figures.closeup_charts, closeups), strict=True)
                ),
                quality_map=figures.heat_map(
                    "Worst quality", collector, labels, quality / max(Quality)
                ),
                faults=[
                    (label, row) for label, row in zip(labels, shares, strict=True) if row[0] < 1
                ],
                qualities=[quality.name.capitalize() for quality in Quality],
                moments=dfa_moments(alpha1, alpha2),
                maps=[found for found in maps if found],
                settings=dict(_in_words(settings)),
            )
        )


def index_page(outcomes: Sequence[Outcome], patients: Sequence[Patient]) -> str:
    template = templates().get_template("index.html")
    return template.render(title="Archive", outcomes=outcomes, patients=patients)


def patient_page(patient: Patient) -> str:
    stay = Stay(patient.outcomes)
    return (
        templates()
        .get_template("patient.html")
        .render(
            title=patient.name,
            stay=stay,
            failed=[each.job.name.as_posix() for each in patient.outcomes if not each.summary],
            diary=stay_figures.diary(stay),
            by_hour=stay_figures.by_hour(stay),
            lengths=stay_figures.lengths(stay),
            order=None if stay.is_on_scalp else stay_figures.order(stay),
            trends=stay_figures.trends(stay),
        )
    )
