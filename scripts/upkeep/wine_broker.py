"""Lends Linux's Mosquitto to the tests under Wine, which cannot wait for or stop a Linux process.

The tests start this file in the broker's place. It asks the lender, outside Wine, for a broker, and
that broker runs for as long as this process does.
"""

import ctypes
import os
import shutil
import signal
import socket
import socketserver
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import ClassVar

PORT_VARIABLE = "SEIZMON_BROKER_LENDER_PORT"
MOSQUITTO = shutil.which("mosquitto") or "/usr/sbin/mosquitto"
_HOST = "127.0.0.1"
_SIGNALS = {"freeze": "SIGSTOP", "thaw": "SIGCONT", "read_settings_again": "SIGHUP"}


def _for_linux(text: str) -> str:
    return text.replace("Z:\\", "/").replace("\\", "/")


class _Loan(socketserver.StreamRequestHandler):
    """A request is a line with `start` or a signal's name, and the path of a broker's settings."""

    running: ClassVar[dict[Path, subprocess.Popen[bytes]]] = {}

    def handle(self) -> None:
        action, _, path = self.rfile.readline().decode().strip().partition(" ")
        config = Path(_for_linux(path))
        if action == "start":
            self._lend(config)
        elif broker := self.running.get(config):
            broker.send_signal(signal.Signals[action])

    def _lend(self, config: Path) -> None:
        # Run by root, Mosquitto would become a user who cannot read the test's folder.
        text = "user root\n" * (os.geteuid() == 0) + _for_linux(config.read_text("utf-8"))
        (translated := config.with_suffix(".linux")).write_text(text, "utf-8")
        with subprocess.Popen([MOSQUITTO, "-c", translated], stderr=self.connection) as broker:
            self.running[config] = broker
            with suppress(ConnectionError):
                self.rfile.read()
            broker.terminate()
            broker.send_signal(signal.SIGCONT)


@contextmanager
def lending() -> Iterator[int]:
    """Gives the port on which to ask."""
    with socketserver.ThreadingTCPServer((_HOST, 0), _Loan) as lender:
        threading.Thread(target=lender.serve_forever, daemon=True).start()
        try:
            yield lender.server_address[1]
        finally:
            lender.shutdown()


def pytest_configure() -> None:
    import rig

    _kill_between_system_calls()
    rig.MOSQUITTO = [sys.executable, "-S", __file__]
    for method, name in _SIGNALS.items():
        setattr(rig.Mosquitto, method, lambda broker, name=name: _ask(name, broker.config_file))
    # Wine 8 aborts in this, and `shutil` can do without.
    vars(sys.modules["_winapi"]).pop("CopyFile2")
    # Wine starts its desktop for the first window, and that would keep a test's pipes open.
    ctypes.CDLL("user32").GetDesktopWindow()


def _kill_between_system_calls() -> None:
    """Wine 8 never closes the sockets of a process that is killed just as `select` returns.

    Their peers would wait in vain, and Wine's server would take a whole core from then on.
    """
    import rig

    kill = rig.Process.kill

    def halt_and_kill(process: rig.Process) -> None:
        if sys.platform == "win32" and process.child.poll() is None:
            from rig import windows

            windows.halt_python(process.child.pid)
        kill(process)

    setattr(rig.Process, kill.__name__, halt_and_kill)


def _ask(action: str, config: object) -> None:
    """Returns when it is done, which for `start` is when the broker has ended."""
    with socket.create_connection((_HOST, int(os.environ[PORT_VARIABLE]))) as lender:
        lender.sendall(f"{action} {config}\n".encode())
        while logged := lender.recv(4096):
            os.write(sys.stderr.fileno(), logged)


if __name__ == "__main__":
    _ask("start", sys.argv[-1])
