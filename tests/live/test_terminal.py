"""The full-screen views in a real pseudo-terminal."""

import os
import pty
import signal
import subprocess
import sys
import termios
import threading
from contextlib import suppress

import rig


class Terminal:
    def __init__(self, *args):
        self._outer, self.inner = pty.openpty()
        termios.tcsetwinsize(self.inner, (24, 80))
        self.shown = b""
        streams = dict.fromkeys(("stdin", "stdout", "stderr"), self.inner)
        command = [sys.executable, "-m", "monitor", *map(str, args)]
        self.child = subprocess.Popen(command, env={**os.environ, "TERM": "xterm"}, **streams)
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def _read(self):
        with suppress(OSError):
            while data := os.read(self._outer, 65536):
                self.shown += data

    def shows(self, text, times=1):
        rig.wait_for(lambda: self.shown.count(text.encode()) >= times, repr(text))

    def press(self, key):
        os.write(self._outer, key.encode())

    def close(self):
        self.child.kill()
        self.child.wait()
        os.close(self.inner)
        self._reader.join(5)
        os.close(self._outer)


def test_bells_keys_and_a_terminal_that_stops_reading(broker, subscriber, amplifier, own, tmp_path):
    bedside = own(
        Terminal("run", "--stream", amplifier.name, "--broker", broker.url, "--data-dir", tmp_path)
    )
    station = own(Terminal("watch", "--broker", broker.url, "--by", "desk"))
    bedside.shows("MONITORING")
    bedside.press("\x13")  # Ctrl-S
    amplifier.seize()
    first = subscriber.first("alarm", kind="seizure", state="ended")
    bedside.press("\x11")
    bedside.shows("\a", times=2)
    bedside.press("a")
    subscriber.first("alarm", alarm_id=first["alarm_id"], by="bedside")

    station.shows("\a")
    amplifier.seize()
    rig.wait_for(
        lambda: len(subscriber.all("alarm", kind="seizure", state="ended")) == 2, "seizure"
    )
    station.press("a")
    assert subscriber.first("alarm", by="desk")["alarm_id"] != first["alarm_id"]

    for terminal in (bedside, station):
        terminal.child.send_signal(signal.SIGINT)
        assert terminal.child.wait(30) == 0
        assert termios.tcgetattr(terminal.inner)[3] & termios.ECHO
        terminal.shows("\x1b[?1049l")  # left the alternate screen
