import subprocess
import sys

LOADED = """
import sys, numba
from kernels._ahead import _JOBS
from monitor.base.settings.file import Settings
from monitor.engine.engine import warm_up

called = set()
for name, module in [*sys.modules.items()]:
    for kernel in vars(module).values() if name.startswith("kernels.") else ():
        if isinstance(kernel, numba.core.dispatcher.Dispatcher):
            def record(*args, kernel=kernel, compile=kernel._compile_for_args):
                called.add((kernel, tuple(map(numba.typeof, args))))
                return compile(*args)
            kernel._compile_for_args = record
warm_up(Settings())
print(len(called), *{k.__name__ for k, _ in called - {(j.kernel, j.signature) for j in _JOBS}})
"""


def test_what_is_compiled_ahead_is_what_the_engine_calls():
    count, *missing = subprocess.check_output([sys.executable, "-c", LOADED], text=True).split()
    assert (int(count) > 15, missing) == (True, [])
