import os
from pathlib import Path

import pytest
from hypothesis import settings

import rig  # importing it confines LSL to 127.0.0.1, here and in child processes
from kernels.rows import compile_ahead, uncompiled
from monitor.cli import main

SHARED = Path(__file__).resolve().parent.parent.parent / "shared"

os.environ.setdefault("OMP_NUM_THREADS", "1")  # for child processes: the tests share the cores
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")
for variable in ("SEIZMON_MQTT_PASSWORD", "SEIZMON_MQTT_USERNAME", "SEIZMON_NOTIFY_URLS"):
    os.environ.pop(variable, None)


@pytest.hookimpl(tryfirst=True)
def pytest_sessionstart():
    """Fills numba's cache before the workers start, or each would compile the same kernels."""
    list(compile_ahead(uncompiled(measures=True)))


def shared(name):
    if not (SHARED / name).exists():
        pytest.skip(f"../shared/{name} is absent: it is third-party material, not distributed")
    return SHARED / name


@pytest.fixture(scope="session")
def recordings():
    return shared("recordings")


@pytest.fixture(scope="session")
def formats():
    return shared("formats")


@pytest.fixture(scope="session")
def score_script():
    return shared("score.py")


@pytest.fixture
def own():
    """Takes charge of things with a close method, and closes them after the test."""
    owned = []
    yield lambda thing: owned.append(thing) or thing
    for thing in reversed(owned):
        thing.close()


@pytest.fixture(scope="session")
def needs_mosquitto():
    if rig.MOSQUITTO is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Mosquitto is not installed")


@pytest.fixture
def broker(needs_mosquitto, own, tmp_path):
    return own(rig.Mosquitto(tmp_path))


@pytest.fixture
def subscriber(broker, own):
    return own(rig.Subscriber(broker.port))


@pytest.fixture
def cli(capsys):
    """Runs a command in this process, and returns its exit code, stdout and stderr."""

    def run(*args):
        code = main([str(arg) for arg in args])
        return code, *capsys.readouterr()

    return run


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
    """It bears a long lag, or a busy computer would add overload alarms to a test's own.

    `config` begins in the table [stream].
    """

    def run(stream, *args, config="", overload_lag_s=60, **options):
        config = f"[stream]\noverload_lag_s = {overload_lag_s}\n{config}"
        where = ("--broker", broker.url, "--data-dir", tmp_path / "data")
        return start("run", "--stream", stream, *where, *args, config=config, **options)

    return run


@pytest.fixture
def monitor(start_monitor, amplifier, subscriber):
    """A monitor that is armed."""
    process = start_monitor(amplifier.name)
    subscriber.first("status", state="monitoring")
    return process


@pytest.fixture(scope="module")
def browser():
    """Not for longer: Playwright keeps an event loop running on this thread."""
    import rig.browser

    if rig.browser.CHROMIUM is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not installed")
    with rig.browser.chromium() as chromium:
        yield chromium


@pytest.fixture
def visit(browser):
    """Opens a page. Any script error, breach of its policy, or request elsewhere fails the test."""
    from playwright.sync_api import expect

    expect.set_options(timeout=60_000)
    contexts, faults = [], []

    def run(url, **options):
        contexts.append(browser.new_context(**options))
        page = contexts[-1].new_page()
        page.set_default_timeout(60_000)
        own = (url, "data:")
        for event in ("pageerror", "dialog"):
            page.on(event, lambda fault: faults.append(fault))  # older Playwrights take no builtin
        page.on("console", lambda said: "Security Policy" in said.text and faults.append(said.text))
        page.on("request", lambda asked: asked.url.startswith(own) or faults.append(asked.url))
        page.goto(url)
        return page

    yield run
    for context in contexts:
        context.close()
    assert faults == []
