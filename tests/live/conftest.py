import pytest

import rig
from monitor.config import Settings
from monitor.engine import warm_up


@pytest.fixture(scope="session", autouse=True)
def compiled_kernels():
    """Fills numba's cache once, so that the monitors started here need not compile."""
    warm_up(Settings())


@pytest.fixture
def amplifier(own):
    return own(rig.Amplifier())


@pytest.fixture
def start(own, tmp_path):
    """Starts a seizmon command as a real process."""
    logs = (tmp_path / f"process-{i}.log" for i in range(99))
    started = []

    def run(*args, config=None, env=None):
        log = next(logs)
        if config:
            log.with_suffix(".toml").write_text(config)
            args = (*args, "--config", log.with_suffix(".toml"))
        started.append(own(rig.seizmon(log, *args, env=env)))
        return started[-1]

    yield run
    for process in started:
        print(process.output)  # shown if the test fails
        assert "Traceback" not in process.output
        assert "never retrieved" not in process.output


@pytest.fixture
def start_monitor(start, broker, tmp_path):
    def run(stream, *args, **options):
        where = ("--broker", broker.url, "--data-dir", tmp_path / "data")
        return start("run", "--stream", stream, *where, *args, **options)

    return run


@pytest.fixture
def monitor(start_monitor, amplifier, subscriber):
    """A monitor that is armed."""
    process = start_monitor(amplifier.name)
    subscriber.first("status", state="monitoring")
    return process
