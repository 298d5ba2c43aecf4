"""What Windows and its user do to a program: console events, a shutdown and keys."""

import ctypes
import msvcrt
import subprocess
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager, suppress
from ctypes import byref, wintypes
from pathlib import Path

import psutil

import rig
from monitor.system.windows_keyboard import InputRecord

assert sys.platform == "win32"

from monitor.system.windows_session import WINDOW_TITLE  # noqa: E402 (only on Windows)

CTRL_C, CTRL_BREAK, CLOSE = 0, 1, 2
_ALL_ACCESS = 0x1FFFFF
_WM_QUERYENDSESSION, _WM_ENDSESSION = 0x11, 0x16
_SCREEN_CHARACTERS = 20_000
_kernel32, _user32 = ctypes.WinDLL("kernel32"), ctypes.WinDLL("user32")
_kernel32.OpenProcess.restype = _kernel32.CreateRemoteThread.restype = wintypes.HANDLE
_user32.FindWindowW.restype = wintypes.HWND


def _family(pid: int) -> list[int]:
    """In a venv, the process that was started is only a launcher."""
    children = psutil.Process(pid).children() if sys.prefix != sys.base_prefix else []
    return [*(child.pid for child in children), pid]


def _call_in(pid: int, routine: object, argument: int = 0, wait_ms: int = 0) -> None:
    detail = ctypes.c_void_p(argument)
    with suppress(psutil.NoSuchProcess):
        process = wintypes.HANDLE(_kernel32.OpenProcess(_ALL_ACCESS, False, _family(pid)[0]))
        thread = _kernel32.CreateRemoteThread(process, None, None, routine, detail, 0, None)
        _kernel32.WaitForSingleObject(wintypes.HANDLE(thread), wait_ms)
        for handle in (wintypes.HANDLE(thread), process):
            _kernel32.CloseHandle(handle)


def send_console_event(pid: int, event: int) -> None:
    """As Windows does: on a new thread in that process. Its own call would reach us too."""
    _call_in(pid, ctypes.WinDLL("kernelbase").CtrlRoutine, event)


def halt_python(pid: int) -> None:
    """Takes its GIL for good, so that each thread finishes its system call and begins no other."""
    _call_in(pid, ctypes.pythonapi.PyGILState_Ensure, wait_ms=1000)
    time.sleep(0.05)


def end_session(pid: int) -> None:
    """Returns when the program has answered, which is when Windows would kill it."""
    window = wintypes.HWND(_user32.FindWindowW(None, WINDOW_TITLE.format(pid=_family(pid)[0])))
    assert _user32.SendMessageW(window, _WM_QUERYENDSESSION, None, None)
    _user32.SendMessageW(window, _WM_ENDSESSION, True, None)


def _join_console(pid: int) -> None:
    _kernel32.FreeConsole()
    rig.wait_for(lambda: _kernel32.AttachConsole(pid), "console")


@contextmanager
def _device(name: str) -> Iterator[wintypes.HANDLE]:
    with open(name, "rb" if name == "CONIN$" else "wb", buffering=0) as file:  # noqa: PTH123
        yield wintypes.HANDLE(msvcrt.get_osfhandle(file.fileno()))


def _screen() -> str:
    text, count = ctypes.create_unicode_buffer(_SCREEN_CHARACTERS), wintypes.DWORD()
    with _device("CONOUT$") as screen:
        _kernel32.ReadConsoleOutputCharacterW(screen, text, len(text) - 1, 0, byref(count))
    return str(text[: count.value])


def _type(keys: str) -> None:
    records = [InputRecord(1, is_down, 1, 0, 0, ord(key), 0) for key in keys for is_down in (1, 0)]
    with _device("CONIN$") as keyboard:
        batch = (InputRecord * len(records))(*records)
        _kernel32.WriteConsoleInputW(keyboard, batch, len(batch), byref(wintypes.DWORD()))


def _input_mode() -> int:
    with _device("CONIN$") as keyboard:
        _kernel32.GetConsoleMode(keyboard, byref(mode := wintypes.DWORD()))
    return mode.value


class OnConsole(rig.Process):
    """A child on a console of its own. `output` is what that shows now."""

    def __init__(self, *command: object) -> None:
        super().__init__(Path("console"), *command)

    def start(self) -> None:
        hidden = subprocess.CREATE_NO_WINDOW
        self.child = subprocess.Popen(self._command, env=self._env, creationflags=hidden)
        # A process has only one console, so another does the looking and typing.
        self._user = ProcessPoolExecutor(1, None, _join_console, (self.child.pid,))

    @property
    def output(self) -> str:
        return self._user.submit(_screen).result()

    @property
    def input_mode(self) -> int:
        return self._user.submit(_input_mode).result()

    def type(self, keys: str) -> None:
        self._user.submit(_type, keys).result()

    def close(self) -> None:
        super().close()
        self._user.shutdown()
