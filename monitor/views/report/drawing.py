"""The geometry of the report's SVG charts. The templates hold the markup, and escape all text.

The report is drawn without a plotting library, so that it works in the base install.
"""

import base64
import math
import struct
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from monitor.base.results import Floats

_RAMP = np.array([(247, 247, 242), (252, 214, 132), (235, 120, 60), (170, 30, 70), (50, 10, 60)])
_NO_DATA = (200, 204, 210)
_THINNEST_PX = {"seizure": 5.0, "joined": 3.0}


@dataclass(frozen=True)
class Axis:
    low: float
    high: float
    pixels: float

    @classmethod
    def covering(cls, values: Floats, pixels: float, trim_percent: float = 0.0) -> "Axis":
        finite = values[np.isfinite(values)]
        limits = (trim_percent, 100 - trim_percent)
        low, high = np.percentile(finite, limits) if finite.size else (0.0, 1.0)
        margin = 0.06 * (high - low) or 0.5
        return cls(low - margin, high + margin, pixels)

    def at(self, value: float) -> float:
        return round((value - self.low) / (self.high - self.low) * self.pixels, 1)

    def ticks(self, spacing_px: float) -> list[tuple[float, str]]:
        rough = (self.high - self.low) * spacing_px / self.pixels
        decade = 10.0 ** math.floor(math.log10(rough))
        step = next(decade * m for m in (1, 2, 5, 10) if decade * m >= rough)
        ticks = range(math.ceil(self.low / step), math.floor(self.high / step) + 1)
        return [(self.at(i * step), f"{i * step:.7g}") for i in ticks]


@dataclass(frozen=True)
class Box:
    """A rectangle in pixels from the top left, which may explain itself and lead somewhere."""

    style: str
    x: float
    y: float
    width: float
    height: float
    title: str = ""
    link: str = ""
    fill: str = ""


@dataclass
class Chart:
    title: str
    x_title: str
    x: Axis
    y: Axis
    lines: list[tuple[str, str]] = field(default_factory=list)
    """Each line's CSS class and SVG path."""
    row_labels: list[tuple[float, str]] = field(default_factory=list)
    """Labels that replace the y axis, by height."""
    image: str = ""
    boxes: list[Box] = field(default_factory=list)
    x_labels: list[tuple[float, str]] = field(default_factory=list)
    """Labels that replace the x axis."""
    leading_rows: int = 0
    """How many rows' labels stand out."""

    def plot(self, style: str, xs: Floats, ys: Floats) -> None:
        """A line that breaks at NaN."""
        commands, pen = [], "M"
        for x, y in zip(xs.tolist(), ys.tolist(), strict=True):
            if math.isfinite(y):
                commands.append(f"{pen}{self.x.at(x):g} {self.y.pixels - self.y.at(y):.1f}")
            pen = "L" if math.isfinite(y) else "M"
        self.lines.append((style, "".join(commands)))

    def dot(self, style: str, x: float, y: float) -> None:
        self.lines.append(
            (f"{style} dot", f"M{self.x.at(x):g} {self.y.pixels - self.y.at(y):.1f}h0")
        )

    def box(
        self, style: str, across: tuple[float, float], down_px: tuple[float, float], *text: str
    ) -> None:
        """`across` is in the x axis's units. It is never too thin to be seen and clicked."""
        left, right = map(self.x.at, across)
        width = max(round(right - left, 1), _THINNEST_PX.get(style, 0.5))
        left = min(max(left, 0), self.x.pixels - width)
        self.boxes.append(Box(style, left, down_px[0], width, down_px[1] - down_px[0], *text))

    def label_rows(self, labels: Sequence[str]) -> None:
        height = self.y.pixels / len(labels)
        every = math.ceil(11 / height)
        self.row_labels = [((i + 0.5) * height, label) for i, label in enumerate(labels)][::every]


def shade(values: Floats) -> NDArray[np.uint8]:
    """Colours from pale at 0 to dark at 1, and grey for NaN."""
    stops = np.linspace(0, 1, len(_RAMP))
    colours = np.stack([np.interp(np.nan_to_num(values), stops, part) for part in _RAMP.T], -1)
    return np.where(np.isnan(values)[..., None], _NO_DATA, colours).astype(np.uint8)


def css_colour(value: float) -> str:
    return "#" + shade(np.array(value)).tobytes().hex()


def png_uri(pixels: NDArray[np.uint8]) -> str:
    def block(kind: bytes, data: bytes) -> bytes:
        return (
            struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))
        )

    height, width, _ = pixels.shape
    header = block(b"IHDR", struct.pack(">IIBBBBB", width, height, 8, 2, 0, 0, 0))
    rows = block(b"IDAT", zlib.compress(b"".join(b"\0" + row.tobytes() for row in pixels)))
    png = b"\x89PNG\r\n\x1a\n" + header + rows + block(b"IEND", b"")
    return "data:image/png;base64," + base64.b64encode(png).decode()
