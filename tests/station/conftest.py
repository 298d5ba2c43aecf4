import threading
import time

import pytest

import rig
import rig.browser
from monitor.payloads.status import StatusMessage


@pytest.fixture
def start_station(own, broker, tmp_path):
    started = []

    def run(*args, config="", env=None):
        (tmp_path / "station.toml").write_text(config)
        args = (*args, "--config", tmp_path / "station.toml")
        started.append(own(rig.browser.Station(tmp_path, broker.url, *args, env=env)))
        return started[-1]

    yield run
    for station in started:
        print(station.output)  # shown if the test fails
        assert not any(sign in station.output for sign in ("Traceback", "never retrieved"))


@pytest.fixture
def webhook(own):
    return own(rig.browser.Webhook())


class Heartbeats:
    """Speaks for beds that have no monitor behind them, and so take no acknowledgement."""

    def __init__(self, port):
        self.client, self.open_alarms = rig.Subscriber(port, ("ack",)), {}
        self.states, self.sends_eeg = {}, False
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._beat)
        self._thread.start()

    def _beat(self):
        while not self._closing.is_set():
            for bed, alarms in self.open_alarms.copy().items():
                state = self.states.get(bed, "monitoring")
                status = StatusMessage(
                    bed=bed, state=state, open_alarms=alarms, sends_eeg=self.sends_eeg
                )
                self.client.client.publish(f"seizmon/{bed}/status", status.encode())
            time.sleep(0.3)

    def close(self):
        self._closing.set()
        self._thread.join()
        self.client.close()


@pytest.fixture
def heartbeats(own, broker):
    return own(Heartbeats(broker.port))
