"""Reading from the middle of a recording."""

from contextlib import suppress

import numpy as np
import pytest

from monitor.base.errors import UserError
from monitor.sources.files.folders.listing import list_folder
from monitor.sources.files.opening import open_recording
from monitor.sources.recording import ReadOptions


def assert_any_stretch_is_as_read_in_order(recording):
    rate_hz, placed, at_s = recording.layout.rate_hz, [], 0.0
    for chunk in recording.chunks():
        at_s += chunk.gap_s
        placed.append((at_s + np.arange(chunk.samples.shape[1]) / rate_hz, chunk.samples))
        at_s += chunk.samples.shape[1] / rate_hz
    times_s, samples = (np.hstack(column) for column in zip(*placed, strict=True))
    starts_s = [0.37 * recording.duration_s, -1, recording.duration_s - 0.5]
    for from_s in [
        *starts_s,
        *(gap.onset_s + lead_s for gap in recording.gaps[:2] for lead_s in (-0.2, 0.01)),
    ]:
        pieces = list(recording.stretch(from_s, from_s + 2))
        wanted = np.count_nonzero((from_s <= times_s) & (times_s < from_s + 2))
        assert sum(piece.shape[1] for _, piece in pieces) == pytest.approx(wanted, abs=2)
        for piece_s, piece in pieces:
            first = np.searchsorted(times_s, piece_s - 0.1 / rate_hz)
            assert times_s[first] == pytest.approx(piece_s, abs=1e-6)
            np.testing.assert_array_equal(piece, samples[:, first : first + piece.shape[1]])


def test_any_moment_of_every_public_sample_can_be_read(formats):
    readable = 0
    for path in list_folder(formats).recordings:
        with suppress(UserError):
            assert_any_stretch_is_as_read_in_order(open_recording(path, ReadOptions()))
            readable += 1
    assert readable > 25
