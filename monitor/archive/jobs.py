"""Turns the paths that a user named into jobs, each with its own place for outputs."""

import hashlib
import os
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Protocol

from pydantic import BaseModel

import kernels
import monitor
from monitor.archive.outputs import Episode
from monitor.base.errors import UserError
from monitor.base.receipts import digest
from monitor.base.results import Step
from monitor.base.settings.file import Settings
from monitor.engine.core import Engine
from monitor.sources.files.marks import Marks
from monitor.sources.files.opening import find_recordings
from monitor.sources.files.sidecars import recording_name
from monitor.sources.recording import ReadOptions, Recording, Span

EVENTS, FEATURES, REPORT = "_events.tsv", "_features.csv", ".html"
ANALYSIS_TABLES = {"signal", "measures", "detection", "rules"}


class Summary(BaseModel):
    profile: str
    duration_s: float
    watched_s: float
    """The time during which the detector was armed and had signal."""
    alarms: list[Span]
    notes: list[str]


@dataclass(frozen=True)
class Job:
    path: Path
    name: Path
    """Where the outputs go below `out`, without their endings."""
    out: Path
    settings: Settings
    reading: ReadOptions
    features: bool = False
    report: Callable[[Engine, float], "Report"] | None = None
    """Starts the report on a recording of some length, if one is wanted."""

    def output(self, ending: str) -> Path:
        return self.out / f"{self.name}{ending}"

    @property
    def events(self) -> Path:
        return self.output(EVENTS)

    def fingerprint(self) -> str:
        """Changes with the code, the settings, and any file that the recording may depend on."""
        stem = recording_name(self.path).lower().removesuffix("_eeg").removesuffix("_ieeg")
        ours = {self.output(ending) for ending in (EVENTS, FEATURES, REPORT)}
        companions = [
            path
            for path in self.path.parent.iterdir()
            if (path.name.lower().startswith((f"{stem}.", f"{stem}_")) or "-summary" in path.name)
            and path not in ours
            and path.is_file()
        ]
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

    def page(
        self,
        job: Job,
        recording: Recording,
        summary: Summary,
        episodes: Sequence[Episode],
        marks: Marks | None,
    ) -> str: ...


@dataclass(frozen=True)
class Outcome:
    job: Job
    summary: Summary | None = None
    error: str = ""
    reused: bool = False


@cache
def _code_digest() -> str:
    code = hashlib.sha256()
    for package in (kernels, monitor):
        for path in sorted(Path(package.__path__[0]).rglob("*")):
            if path.suffix in (".py", ".html", ".json"):
                code.update(path.read_bytes())
    return code.hexdigest()


def _is_folder(path: Path) -> bool:
    return path.is_dir() and path.suffix.lower() != ".mefd"


def name_recordings(paths: Sequence[Path]) -> dict[Path, Path]:
    """Each recording's absolute path, and a relative name that no other one shares.

    Names mirror the folders below the paths' common parent. Files named one by one keep just
    their own name, where that is enough to tell them apart.
    """
    given = [Path(os.path.abspath(path)) for path in paths]  # noqa: PTH100 (keeps symlinks' names)
    found: dict[Path, None] = {}
    for path in given:
        inside = find_recordings(path) if _is_folder(path) else [path]
        if not inside:
            raise UserError(f"{path}: there are no recordings in this folder")
        found |= dict.fromkeys(inside)
    root = os.path.commonpath([path if _is_folder(path) else path.parent for path in given])
    distinct = len({recording_name(path).lower() for path in found}) == len(found)
    flat = distinct and not any(map(_is_folder, given))
    folders = {path: Path() if flat else path.parent.relative_to(root) for path in found}
    uses = Counter((folders[path], recording_name(path).lower()) for path in found)
    uses[Path(), "index"] += 1  # the folder's report has this name

    def name(path: Path) -> str:
        stem = recording_name(path)
        return stem if uses[folders[path], stem.lower()] == 1 else path.name.replace(".", "_")

    return {path: folders[path] / name(path) for path in found}
