"""The EEG viewer that the station and the report share. It is the JavaScript beside this file."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import cache
from importlib import resources
from typing import Any

from monitor.base.bipolar import bipolar_pairs
from monitor.base.montage import contact_of, is_scalp_montage, without_reference
from monitor.base.spectra import FREQUENCIES_HZ
from monitor.base.text import printable
from monitor.eeg.units import volts_per

MODULES = (
    "dom.js",
    "settings.js",
    "times.js",
    "controls.js",
    "signal.js",
    "traces.js",
    "overview.js",
    "gestures.js",
    "viewer.js",
    "verdict.js",
)
"""Each after those that it imports."""
STYLESHEET = "viewer.css"


def source_of(name: str) -> str:
    return (resources.files(__name__) / name).read_text(encoding="utf-8")


@cache
def as_one_module(main: str) -> str:
    """The viewer and then `main`, for a page that can load nothing. They share one scope."""
    joined = "\n".join([*map(source_of, MODULES), main])
    return re.sub(r"^import [^;]*;\n|^export ", "", joined, flags=re.M)


def _electrodes(labels: Sequence[str]) -> tuple[list[str], list[int | None]]:
    """The rows of contacts, if there are several, and the one that each channel is on."""
    rows = [(contact_of(label) or [None])[0] for label in without_reference(labels)]
    names = [name for name, count in Counter(rows).items() if name and count > 1]
    if len(names) < 2 or is_scalp_montage(labels):
        names = []
    return names, [names.index(row) if row in names else None for row in rows]


def montage_of(labels: Sequence[str], units: Sequence[str], rate_hz: float) -> dict[str, Any]:
    """What the viewer needs to know about the channels."""
    volts = [volts_per(unit) for unit in units]
    electrodes, electrode_of = _electrodes(labels)
    return {
        "electrodes": [printable(name.upper()) for name in electrodes],
        "electrode_of": electrode_of,
        "labels": [printable(label) for label in labels],
        "factors": [each * 1e6 if each else 1 for each in volts],
        "unit": "µV" if all(volts) else "µV or units" if any(volts) else "units",
        "pairs": [(a, b, printable(name)) for a, b, name in bipolar_pairs(labels)],
        "rate_hz": rate_hz,
        "frequencies_hz": FREQUENCIES_HZ.tolist(),
    }
