"""What the tests of every format share."""

import numpy as np
import vendor_files as files
from vendor_files import COUNTS, LABELS

from support import read

IN_BYTES = ["edf", "brainvision", "persyst", "nihon_kohden", "micromed", "blackrock", "neuralynx"]
WITH_NOTES = [*IN_BYTES, "eeglab", "mef", "nwb", "xdf", "text"]
EVERY_FORMAT = [*WITH_NOTES, "nicolet"]
DATA_FILES = {"brainvision": "a.eeg", "persyst": "a.dat", "nicolet": "a.data", "eeglab": "a.fdt"}
DATA_FILES |= {"nihon_kohden": "a.EEG", "micromed": "a.TRC", "blackrock": "a.ns1", "edf": "a.edf"}
DATA_FILES |= {"neuralynx": "LH2.ncs"}


def write(name, folder, *notes):
    return getattr(files, name)(folder, *notes)


def assert_signal(path, expected=COUNTS, **options):
    recording, samples = read(path, **options)
    step = 6399.902 / 65535 if path.name.lower() == "a.eeg" else 1
    assert recording.layout.labels == LABELS
    np.testing.assert_allclose(samples, step * expected, atol=0.02)
    return recording
