"""Samples as compact text, for MQTT and for pages. views/eeg/signal.js unpacks the same."""

import base64
import zlib
from collections.abc import Sequence
from typing import TypedDict

import numpy as np
from numpy.typing import NDArray

from monitor.base.results import Floats
from monitor.payloads.eeg import EegMessage

_MISSING, _LEVELS = -32768, 65532


class Packed(TypedDict):
    length: int
    offsets: tuple[float, ...]
    steps: tuple[float, ...]
    samples: str


def pack(samples: NDArray[np.float32], finest: Floats | float = 0.0) -> Packed:
    """Each channel gets 16 bits over its own range, or coarser steps if `finest` allows."""
    values = samples.astype(float)
    low = np.nan_to_num(np.fmin.reduce(values, axis=1))
    high = np.nan_to_num(np.fmax.reduce(values, axis=1))
    offsets, steps = (low + high) / 2, np.fmax((high - low) / _LEVELS, finest)
    steps[steps == 0] = 1.0
    levels = np.rint((values - offsets[:, None]) / steps[:, None])
    counts = np.nan_to_num(levels, nan=_MISSING).astype("<i2")
    # Differences are small, and their high bytes compress best when kept together.
    differences = np.diff(counts, axis=1, prepend=np.zeros((len(counts), 1), "<i2"))
    planes = (differences.ravel() + np.int16(128)).astype("<i2").view(np.uint8).reshape(-1, 2).T
    packer = zlib.compressobj(strategy=zlib.Z_RLE)
    text = base64.b64encode(packer.compress(planes.tobytes()) + packer.flush()).decode()
    return Packed(
        length=samples.shape[1],
        offsets=tuple(offsets.tolist()),
        steps=tuple(steps.tolist()),
        samples=text,
    )


def unpack(
    samples: str, length: int, offsets: Sequence[float], steps: Sequence[float]
) -> NDArray[np.float32]:
    """Raises ValueError unless the text holds just so many samples."""
    size, unpacker = 2 * len(offsets) * length, zlib.decompressobj()
    try:
        data = unpacker.decompress(base64.b64decode(samples, validate=True), size + 1)
    except zlib.error as error:
        raise ValueError(f"the samples are damaged: {error}") from None
    if len(data) != size or not unpacker.eof or unpacker.unused_data:
        raise ValueError("the samples do not match their stated size")
    planes = np.frombuffer(data, np.uint8).reshape(2, -1).T.copy()
    differences = planes.view("<i2").reshape(len(offsets), length) - np.int16(128)
    counts = np.cumsum(differences, axis=1, dtype=np.int16)
    with np.errstate(over="ignore"):
        values = (counts * np.array(steps)[:, None] + np.array(offsets)[:, None]).astype(np.float32)
    return np.where((counts == _MISSING) | np.isinf(values), np.float32(np.nan), values)


def samples_of(message: EegMessage) -> NDArray[np.float32]:
    return unpack(message.samples, message.length, message.offsets, message.steps)
