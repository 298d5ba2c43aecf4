import subprocess
import sys

import numpy as np

from monitor.engine.conditioning import designs

START = """
import sys, monitor.archive.analysis, monitor.live.bedside
from monitor.base.settings.file import Settings
from monitor.engine.engine import warm_up
warm_up(Settings())
print("scipy.signal" in sys.modules)
"""


def test_the_stored_designs_are_scipys():
    assert len(designs.KNOWN) > 10
    for call, stored in designs.KNOWN.items():
        np.testing.assert_allclose(stored, designs.by_scipy(call), rtol=1e-9, atol=1e-14)


def test_every_design_that_the_engine_asks_for_is_stored():
    assert subprocess.check_output([sys.executable, "-c", START], text=True).strip() == "False"
