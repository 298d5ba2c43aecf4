"""Turns the paths that a user named into jobs, each with its own place for outputs."""

import hashlib
import os
import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cache
from pathlib import Path
from typing import Protocol

from pydantic import BaseModel

import kernels
from monitor.archive.outputs import Episode
from monitor.base.candidates import Candidate
from monitor.base.errors import UserError
from monitor.base.onset import Activity
from monitor.base.receipts import digest
from monitor.base.results import Step
from monitor.base.seizure_table import Seizure
from monitor.base.settings.file import Settings
from monitor.base.text import brief_list
from monitor.engine.engine import Engine
from monitor.sources.files import bids
from monitor.sources.files.folders.listing import list_folder
from monitor.sources.files.formats import is_folder
from monitor.sources.files.formats.neuralynx import neuralynx_session
from monitor.sources.files.marks import Marks
from monitor.sources.files.sidecars import find_sidecar, recording_name
from monitor.sources.recording import ReadOptions, Recording, Span

EVENTS, FEATURES, REPORT = "_events.tsv", "_features.csv", ".html"
PARQUET = "_features.parquet"
ANALYSIS_TABLES = {"signal", "measures", "detection", "rules"}
_INHERITED = ("channels.tsv", "events.tsv", "scans.tsv")
_LIST = re.compile(r"-summary|^seizures-list", re.I)


class Trends(BaseModel):
    """Coarse enough to keep for every file of a stay."""

    bin_s: float
    values: dict[str, list[float | None]]


class Score(BaseModel):
    """The highest seizure score of any channel, in even bins."""

    bin_s: float
    highest: str
    """In base64, a byte for each bin: 0 if it was not watched, and then 1 to 255 for 0 to 1."""


class Summary(BaseModel):
    profile: str
    duration_s: float
    watched_s: float
    """The time during which the detector was armed and had signal."""
    alarms: list[Span]
    notes: list[str]
    profile_guessed: bool = False
    damaged: bool = False
    started: datetime | None = None
    offset_s: float = 0.0
    """Where the file starts among those that it was joined with."""
    continues_alarm: bool = False
    """The first alarm was raised in an earlier file, and goes on from 0 s."""
    seizures: list[Seizure] = []
    clock_start: datetime | None = None
    """By BIDS scans.tsv, or else as `started`."""
    gaps: list[Span] = []
    watched: list[Span] = []
    trends: Trends | None = None
    """Only where a report was made."""
    candidates: list[Candidate] = []
    """Those that began, or whose alarms were raised, in the file. They may reach beyond it."""
    score: Score | None = None
    marks: list[Span] = []
    uncertain: list[Span] = []
    has_all_marks: bool = False
    """What is not marked counts as free of seizures."""

    @property
    def raised(self) -> list[Span]:
        return self.alarms[self.continues_alarm :]

    @property
    def near_misses(self) -> list[Candidate]:
        return [each for each in self.candidates if not (each.alarmed or each.brief_discharge)]

    @property
    def brief_discharges(self) -> list[Candidate]:
        return [each for each in self.candidates if each.brief_discharge]


@dataclass(frozen=True)
class Job:
    path: Path
    name: Path
    """Where the outputs go below `out`, without their endings."""
    out: Path
    settings: Settings
    reading: ReadOptions
    features: str | None = None
    """The ending of the file of features, if one is wanted."""
    report: Callable[[Engine, float], "Report"] | None = None
    """Starts the report on a recording of some length, if one is wanted."""
    cores: int = 1
    following: tuple["Job", ...] = ()
    """The files that continue this one, and are analysed with it."""
    bids_name: Path | None = None
    """A second name for the events, without the _eeg, which is where SzCORE looks for them."""

    @property
    def night(self) -> tuple["Job", ...]:
        return (self, *self.following)

    def output(self, ending: str) -> Path:
        return self.out / f"{self.name}{ending}"

    @property
    def events(self) -> Path:
        return self.output(EVENTS)

    @property
    def events_files(self) -> list[Path]:
        return [self.events, *([self.out / f"{self.bids_name}{EVENTS}"] if self.bids_name else [])]

    def fingerprint(self) -> str:
        """Changes with the code, the settings, and any file that the recording may depend on."""
        stem = recording_name(self.path).lower().removesuffix("_eeg").removesuffix("_ieeg")
        ours = {self.output(ending) for ending in (FEATURES, PARQUET, REPORT)} | set(
            self.events_files
        )
        named_alike = tuple(stem + mark for mark in "._- ")
        companions = [
            path
            for path in self.path.parent.iterdir()
            if (path.name.lower().startswith(named_alike) or _LIST.search(path.name))
            and path not in ours
            and path.is_file()
        ]
        sidecars = (find_sidecar(self.path, ending) for ending in _INHERITED)
        companions += filter(None, sidecars)
        if self.path.suffix.lower() == ".ncs":
            companions += neuralynx_session(self.path)
        stats = [(path, path.stat()) for path in sorted([*companions, *self.path.rglob("*")])]
        inputs = [(str(path), stat.st_size, stat.st_mtime_ns) for path, stat in stats]
        settings = self.settings.model_dump_json(include=ANALYSIS_TABLES)
        model = self.settings.detection.model
        facts = (
            _code_digest(),
            model and digest(model),
            str(self.path),
            settings,
            self.reading,
            inputs,
        )
        return hashlib.sha256(ascii(facts).encode()).hexdigest()


class Report(Protocol):
    def add(self, step: Step) -> None: ...

    def trends(self) -> Trends: ...

    def page(
        self,
        job: Job,
        recording: Recording,
        summary: Summary,
        episodes: Sequence[Episode],
        marks: Marks | None,
        activities: Sequence[Activity | None],
    ) -> str: ...


@dataclass(frozen=True)
class Outcome:
    job: Job
    summary: Summary | None = None
    error: str = ""
    reused: bool = False
    following: tuple["Outcome", ...] = ()

    def each(self) -> list["Outcome"]:
        """One for each file of the job. If the job failed, they all did."""
        failed = (
            Outcome(job, error=f"{job.path}: not analysed, as it is joined to a file that failed")
            for job in self.job.following
        )
        return [self, *(self.following if self.summary else failed)]


@cache
def _code_digest() -> str:
    code = hashlib.sha256()
    for package in (Path(kernels.__path__[0]), Path(__file__).parents[1]):
        for path in sorted(package.rglob("*")):
            if path.suffix in (".py", ".html", ".json", ".js", ".css"):
                code.update(path.read_bytes())
    return code.hexdigest()


def bids_names(names: Mapping[Path, Path]) -> dict[Path, Path]:
    """The names without _eeg or _ieeg, for the recordings of a BIDS data set or with its marks."""
    short = {
        path: name.with_name(stem)
        for path, name in names.items()
        if (stem := re.sub(r"_i?eeg$", "", name.name, flags=re.I)) != name.name
        and bids.subject_of(path)
        and (bids.is_in_data_set(path) or find_sidecar(path, "events.tsv"))
    }
    uses = Counter(str(name).lower() for name in (*names.values(), *short.values()))
    return {path: name for path, name in short.items() if uses[str(name).lower()] == 1}


def skipped_in(folder: Path) -> list[str]:
    """A line for each reason, naming the files that are not analysed for it."""
    by_reason: dict[str, list[str]] = {}
    for path, reason in list_folder(folder).skipped.items():
        by_reason.setdefault(reason, []).append(path.relative_to(folder).as_posix())
    return [f"skipped {brief_list(found, 12)}: {reason}" for reason, found in by_reason.items()]


def name_recordings(paths: Sequence[Path]) -> dict[Path, Path]:
    """Each recording's absolute path, and a relative name that no other one shares.

    Names mirror the folders below the paths' common parent. Files named one by one keep just
    their own name, where that is enough to tell them apart.
    """
    given = [Path(os.path.abspath(path)) for path in paths]  # noqa: PTH100 (keeps symlinks' names)
    found: dict[Path, None] = {}
    for path in given:
        inside = list_folder(path).recordings if is_folder(path) else [path]
        if not inside:
            remarks = ["there are no recordings in this folder", *skipped_in(path)]
            raise UserError(f"{path}: {'; '.join(remarks)}")
        found |= dict.fromkeys(inside)
    if len({path.anchor.lower() for path in given}) > 1:
        raise UserError("these paths are on different drives; give those of one drive at a time")
    root = os.path.commonpath([path if is_folder(path) else path.parent for path in given])
    distinct = len({recording_name(path).lower() for path in found}) == len(found)
    flat = distinct and not any(map(is_folder, given))
    folders = {path: Path() if flat else path.parent.relative_to(root) for path in found}
    uses = Counter((folders[path], recording_name(path).lower()) for path in found)
    uses[Path(), "index"] += 1  # the folder's report has this name

    def name(path: Path) -> str:
        stem = recording_name(path)
        return stem if uses[folders[path], stem.lower()] == 1 else path.name.replace(".", "_")

    return {path: folders[path] / name(path) for path in found}
