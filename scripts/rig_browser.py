"""Real parts for the station on 127.0.0.1: a browser, a webhook, and the station's process."""

import json
import os
import shutil
import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

from playwright.sync_api import Browser, sync_playwright

import rig

CHROMIUM = os.environ.get("SEIZMON_CHROMIUM") or shutil.which("chromium")
_STAY_HERE = (
    "--disable-quic",
    "--no-proxy-server",
    f"--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE {rig.HOST}",
)


@contextmanager
def chromium() -> Iterator[Browser]:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=_STAY_HERE)
        yield browser
        browser.close()


class Station(rig.Process):
    def __init__(
        self, folder: Path, broker_url: str, *args: object, env: Mapping[str, str] | None = None
    ) -> None:
        self.port = rig.free_port()
        self.url = f"{'https' if '--cert' in args else 'http'}://{rig.HOST}:{self.port}"
        where = ("--broker", broker_url, "--port", self.port, "--data-dir", folder / "desk")
        command = (sys.executable, "-m", "monitor", "station", *where, *args)
        super().__init__(folder / "station.log", *command, env={"no_proxy": "*", **(env or {})})

    def start(self) -> None:
        super().start()
        rig.wait_for(lambda: rig.is_listening(self.port) or self.child.poll(), "station")


class Webhook:
    """What Apprise's json:// posts to. `url` holds a secret, as real ones do."""

    SECRET = "s3cret-t0ken"

    def __init__(self) -> None:
        self.status, self.refused = 200, 0
        self.taken: list[dict[str, object]] = []
        hook = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self) -> None:
                body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
                if (status := hook.status) == 200:
                    hook.taken.append(body)
                else:
                    hook.refused += 1
                self.send_response(status)
                self.end_headers()

            def log_message(self, *_: object) -> None:
                pass

        self._server = ThreadingHTTPServer((rig.HOST, 0), Handler)
        self.url = f"json://nurse:{self.SECRET}@{rig.HOST}:{self._server.server_port}/{self.SECRET}"
        threading.Thread(target=self._server.serve_forever, daemon=True).start()

    def hears(self, text: str) -> str:
        def look() -> list[str]:
            return [said for body in self.taken if text in (said := str(body["message"]))]

        return rig.wait_for(look, f"notification with {text!r}")[0]

    def close(self) -> None:
        self._server.shutdown()
        self._server.server_close()
