import os
from pathlib import Path

import pytest
from hypothesis import settings

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"

# liblsl multicasts unless this is set before its first call; child processes inherit it.
os.environ["LSLAPICFG"] = str(ROOT / "monitor" / "sources" / "lsl_loopback.cfg")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


def _shared(name):
    folder = SHARED / name
    if not folder.exists():
        pytest.skip(f"../shared/{name} is absent: it is third-party material, not distributed")
    return folder


@pytest.fixture(scope="session")
def recordings():
    return _shared("recordings")


@pytest.fixture(scope="session")
def formats():
    return _shared("formats")


@pytest.fixture(scope="session")
def score_script():
    return _shared("score.py")
