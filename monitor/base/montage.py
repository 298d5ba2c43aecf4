"""What channel labels say about where the electrodes are."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from typing import Literal

from monitor.base.chunk import Layout

# Rows of the 10-10 system, in steps from the vertex towards the nose.
_ROWS = {"fp": 4, "af": 3, "f": 2, "ft": 1, "fc": 1, "t": 0, "c": 0, "tp": -1, "cp": -1}
_ROWS |= {"p": -2, "po": -3, "o": -4, "i": -5}
_OLD_NAMES = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8", "t1": "ft9", "t2": "ft10"}
_SITE = re.compile(rf"({'|'.join(_ROWS)})(z|[1-9]|10)")
_MAX_SITES_PER_ROW = 4  # in the 10-20 system; a depth electrode named "C" or "T" has more
_MIN_INTRACRANIAL_RATE_HZ = 150.0


def _sites(label: str) -> list[tuple[str, str]]:
    """The (row, place) of each site in a label: one, or two for a bipolar channel."""
    words = (_OLD_NAMES.get(word, word) for word in re.split(r"[^a-z0-9]+", label.lower()))
    return [(site[1], site[2]) for word in words if (site := _SITE.fullmatch(word))]


def is_scalp_montage(labels: Sequence[str]) -> bool:
    """Whether most labels are 10-20 sites, and not numbered contacts that happen to match."""
    sites = [found[0] for label in labels if (found := _sites(label))]
    if 2 * len(sites) <= len(labels):
        return False
    fullest_row = max(Counter(row for row, _ in set(sites)).values())
    return any(place == "z" for _, place in sites) or fullest_row <= _MAX_SITES_PER_ROW


def guess_profile(layout: Layout) -> Literal["intracranial", "scalp"]:
    """Scalp for 10-20 labels, OpenBCI's labels, or a rate too low for intracranial recording."""
    headset = all(label.lower().startswith("exg") for label in layout.labels)
    slow = layout.rate_hz < _MIN_INTRACRANIAL_RATE_HZ
    return "scalp" if headset or slow or is_scalp_montage(layout.labels) else "intracranial"


def scalp_position(label: str) -> tuple[float, float] | None:
    """A schematic (right, forward) position on a head of radius 1; between the two if bipolar."""
    points = []
    for row, place in _sites(label):
        steps = _ROWS[row]
        angle = math.radians(18 * steps)
        number = 0 if place == "z" else int(place)
        outward = min(number, 1) if abs(steps) >= 4 else math.ceil(number / 2) / 4
        side = -1 if number % 2 else 1
        forward = 0.2 * steps + outward * (0.8 * math.sin(angle) - 0.2 * steps)
        points.append((side * outward * 0.8 * math.cos(angle), forward))
    if not points:
        return None
    return sum(x for x, _ in points) / len(points), sum(y for _, y in points) / len(points)
