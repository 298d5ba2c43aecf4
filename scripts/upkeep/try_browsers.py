"""The pages in Firefox and in WebKit, which Playwright cannot drive as installed.

    apt-get install firefox-esr webkit2gtk-driver xvfb pulseaudio
    xvfb-run python scripts/upkeep/try_browsers.py SCREENSHOT_FOLDER

Sound needs an output, for which PulseAudio's null sink will do.
"""

import argparse
import base64
import http.client
import json
import signal
import socket
import tempfile
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any, Protocol

import rig
import rig.browser
from monitor.base.settings.file import Settings
from monitor.engine.engine import warm_up
from monitor.station.logins import Logins

_PASSWORD = "a long s3cret"
# Whatever Firefox would fetch by itself goes to a proxy that is not there.
_STAY_HERE = {
    "network.proxy.type": 1,
    **{f"network.proxy.{kind}": rig.HOST for kind in ("http", "ssl")},
    "network.proxy.allow_bypass": False,
    "network.proxy.failover_direct": False,
    "network.captive-portal-service.enabled": False,
    "network.connectivity-service.enabled": False,
    "network.dns.disabled": True,
}
_RED_PIXELS = """
const canvas = document.querySelector(".eeg[aria-busy=false] .eeg-traces");
const data = canvas?.getContext("2d").getImageData(90, 40, 300, canvas.height - 90).data ?? [];
return data.filter((red, i) => i % 4 === 0 && red > 150 && data[i + 1] < 90).length > 300;
"""


class Driver(Protocol):
    version: str

    def send(self, name: str, path: str, body: dict[str, Any] | None) -> Any:
        """One WebDriver command, by its name in Marionette and its path in the standard."""

    def close(self) -> None: ...


class Firefox:
    def __init__(self, folder: Path) -> None:
        port, nowhere = rig.free_port(), rig.free_port()
        settings = _STAY_HERE | {f"network.proxy.{kind}_port": nowhere for kind in ("http", "ssl")}
        lines = [
            f"user_pref({json.dumps(key)}, {json.dumps(value)});"
            for key, value in (settings | {"marionette.port": port}).items()
        ]
        (profile := folder / "profile").mkdir()
        (profile / "user.js").write_text("\n".join(lines))
        command = ("firefox-esr", "--marionette", "--no-remote", "--profile", profile)
        self._process = rig.Process(folder / "browser.log", *command)
        rig.wait_for(lambda: rig.is_listening(port), "Firefox")
        self._link = socket.create_connection((rig.HOST, port)).makefile("rwb")
        self._read()
        self.version = self.send("NewSession", "", {})["capabilities"]["browserVersion"]

    def _read(self) -> Any:
        length = b"".join(iter(lambda: self._link.read(1) or b":", b":"))
        return json.loads(self._link.read(int(length)))

    def send(self, name: str, path: str, body: dict[str, Any] | None) -> Any:
        text = json.dumps([0, 0, f"WebDriver:{name}", body or {}])
        self._link.write(f"{len(text)}:{text}".encode())
        self._link.flush()
        _, _, error, result = self._read()
        if error:
            raise RuntimeError(error["message"])
        return result.get("value", result)

    def close(self) -> None:
        self._link.close()
        self._process.stop()


class WebKit:
    def __init__(self, folder: Path) -> None:
        self._port, self._session = rig.free_port(), "/session"
        command = ("WebKitWebDriver", f"--port={self._port}", f"--host={rig.HOST}")
        self._process = rig.Process(folder / "browser.log", *command)
        rig.wait_for(lambda: rig.is_listening(self._port), "WebKit")
        session = self.send("NewSession", "", {"capabilities": {}})
        self._session += f"/{session['sessionId']}"
        self.version = session["capabilities"]["browserVersion"]

    def send(self, name: str, path: str, body: dict[str, Any] | None) -> Any:
        method = "DELETE" if name == "DeleteSession" else "GET" if body is None else "POST"
        with closing(http.client.HTTPConnection(rig.HOST, self._port, timeout=60)) as link:
            link.request(method, self._session + path, None if body is None else json.dumps(body))
            response = link.getresponse()
            value = json.loads(response.read())["value"]
        if response.status != 200:
            raise RuntimeError(value)
        return value

    def close(self) -> None:
        self.send("DeleteSession", "", None)
        self._process.stop()


class Page:
    def __init__(self, driver: Driver) -> None:
        self._driver = driver

    def open(self, url: str) -> None:
        self._driver.send("SetWindowRect", "/window/rect", {"width": 1270, "height": 1000})
        self._driver.send("Navigate", "/url", {"url": url})

    def wait_for(self, script: str) -> Any:
        body = {"script": script, "args": []}
        return rig.wait_for(
            lambda: self._driver.send("ExecuteScript", "/execute/sync", body), script
        )

    def find(self, selector: str, text: str = "") -> str:
        found = self.wait_for(
            f"return [...document.querySelectorAll({json.dumps(selector)})].find((each) => "
            f"!each.disabled && each.offsetHeight && each.textContent.includes({json.dumps(text)}))"
        )
        return str(next(iter(found.values())))

    def click(self, selector: str, text: str = "") -> None:
        self._use(selector, text, "ElementClick", "click")

    def type(self, selector: str, text: str) -> None:
        self._use(selector, "", "ElementSendKeys", "value", text=text)

    def _use(self, selector: str, words: str, command: str, path: str, **body: str) -> None:
        """A tile is made anew when its bed changes, which can be just after it was found."""
        while True:
            key = self.find(selector, words)
            try:
                self._driver.send(command, f"/element/{key}/{path}", {"id": key, **body})
                return
            except RuntimeError as error:
                if "stale" not in str(error).lower():
                    raise

    def photograph(self, path: Path) -> None:
        path.write_bytes(base64.b64decode(self._driver.send("TakeScreenshot", "/screenshot", None)))


def _shift(page: Page, folder: Path, photograph: Path, stack: ExitStack) -> None:
    Logins(folder / "desk/station").set_password("night", _PASSWORD)
    broker = stack.enter_context(closing(rig.Mosquitto(folder)))
    station = stack.enter_context(closing(rig.browser.Station(folder, broker.url)))
    amplifier = stack.enter_context(closing(rig.Amplifier(channels=19, speed=10)))
    args = ("--stream", amplifier.name, "--broker", broker.url, "--data-dir", folder, "--send-eeg")
    monitor = stack.enter_context(closing(rig.seizmon(folder / "run.log", "run", *args)))

    page.open(station.url)
    page.type("[name=name]", "night")
    page.type("[name=password]", _PASSWORD)
    page.click("button", "Log in")
    page.find("#summary.well", "1 monitoring")
    page.find("#caution", "may still be put to sleep")
    print("  logs in, shows the bed, and holds its lock")
    page.click("footer summary")
    page.click("#test-sound")
    page.wait_for("return document.getElementById('sound-off').hidden")
    print("  allows sound after a click")

    amplifier.seize()
    page.wait_for(_RED_PIXELS)
    page.click(".verdict button", "Move onset")
    page.click(".eeg-traces")
    page.click(".verdict button[value=seizure]")
    page.find(".verdict output", "Seizure, by night")
    page.photograph(photograph)
    page.type(".seizure .acknowledge", " ")
    monitor.says("seizure acknowledged by night")
    page.click(".bed h2 button")
    page.find(".history", "Seizure, by night")
    print("  draws a seizure's EEG, and takes its verdict and its acknowledgement")

    station.freeze()
    page.find("#summary.dark", "NOT CONNECTED")
    station.thaw()
    page.find("#summary.well")
    print("  notices a hung station, and recovers")
    monitor.stop(signal.SIGKILL)
    page.type(".retire", " ")
    page.click(".question button")
    page.find("#summary.dark", "No bed")
    print("  retires a dead bed")


def _reading(page: Page, folder: Path, photograph: Path, stack: ExitStack) -> None:
    """Of the clip that the shift's seizure left."""
    clip, results = next(folder.glob("beds/*/clips/*.edf")), folder / "results"
    rig.seizmon(folder / "analyze.log", "analyze", clip, "--out", results).child.wait()
    page.open(stack.enter_context(closing(rig.browser.Review(folder, results))).url)
    for keys, shown in (("b1", "Saved"), ("u", "Undone"), ("g+70\ue007", "Undone")):
        for key in keys:
            page.find(".eeg[aria-busy=false]")
            page.type("input:focus, body:not(:has(input:focus)) .eeg", key)
        page.find(".said", shown)
    page.find(".eeg-readout", "0:01:05")
    page.photograph(photograph)
    print("  judges an archive by keyboard, undoes that, and goes to a typed time")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("screenshots", type=Path)
    screenshots = parser.parse_args().screenshots
    screenshots.mkdir(parents=True, exist_ok=True)
    warm_up(Settings())  # or the first monitor would spend the page's patience on compiling
    for browser in (Firefox, WebKit):
        with ExitStack() as stack:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            driver: Driver = browser(folder)
            stack.callback(driver.close)
            print(browser.__name__, driver.version)
            _shift(Page(driver), folder, screenshots / f"{browser.__name__}.png", stack)
            _reading(Page(driver), folder, screenshots / f"{browser.__name__}-review.png", stack)


if __name__ == "__main__":
    main()
