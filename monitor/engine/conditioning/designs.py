"""Filters and tapers as SciPy designs them, stored because importing `scipy.signal` is slow.

It would be a third of every start. `scripts/upkeep/write_designs.py` stores what the engine needs.
"""

import json
from pathlib import Path
from typing import Any

import numpy as np

from monitor.base.results import Floats

PATH = Path(__file__).with_name("designs.json")
KNOWN: dict[str, Any] = json.loads(PATH.read_bytes())
"""By the function's name, arguments and options, as JSON."""


def by_scipy(call: str) -> Floats:
    from scipy import signal

    function, args, options = json.loads(call)
    args = [tuple(arg) if isinstance(arg, list) else arg for arg in args]
    return np.array(getattr(signal, function)(*args, **options))


def designed(function: str, *args: object, **options: object) -> Floats:
    """What this function of `scipy.signal` returns."""
    if (call := json.dumps([function, args, options])) not in KNOWN:
        KNOWN[call] = by_scipy(call).tolist()
    return np.array(KNOWN[call])
