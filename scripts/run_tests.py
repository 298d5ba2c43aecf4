"""Sets up and runs the tests. Arguments go to pytest."""

import sys

from upkeep.environment import run_in_venv

# The live tests mostly wait, so four workers suit even two cores. Starting each in another part
# of the suite lets those that wait run beside those that compute.
_WORKERS = ("-n", "4", "--dist", "worksteal")
sys.exit(run_in_venv("[test]", "-m", "pytest", "-q", *_WORKERS, *sys.argv[1:]))
