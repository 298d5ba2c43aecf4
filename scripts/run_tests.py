"""Sets up and runs the tests. Arguments go to pytest."""

import sys

from environment import run_in_venv

# The live tests mostly wait, so three workers suit even two cores.
sys.exit(run_in_venv("[test]", "-m", "pytest", "-q", "-n", "3", *sys.argv[1:]))
