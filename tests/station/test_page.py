"""The page in Chromium, with a real station, broker, monitor and LSL stream behind it."""

import json
import re
from datetime import datetime, timedelta

import numpy as np
import pytest
import trustme
from playwright.sync_api import expect

import rig
import rig.browser
from monitor.station.logins import Logins
from support import alarm, eeg, eeg_payloads, read, table, write_edf

GREENS = """() => [...document.querySelectorAll("body *")].filter((each) => {
    const [red, green, blue] = getComputedStyle(each).backgroundColor.match(/\\d+/g).map(Number);
    return green > red + 30 && green > blue + 30;
}).length"""
RED_PIXELS = """(canvas) => {
    const { data } = canvas.getContext("2d").getImageData(90, 40, 300, canvas.height - 90);
    return data.filter((red, i) => i % 4 === 0 && red > 150 && data[i + 1] < 90).length;
}"""
COUNT_BEEPS = """() => {
    const start = OscillatorNode.prototype.start;
    window.beeps = 0;
    OscillatorNode.prototype.start = function (at) { window.beeps++; start.call(this, at); };
}"""
A_MINUTE_PASSES = """() => {
    for (const clock of [Date, performance]) {
        const now = clock.now.bind(clock);
        clock.now = () => now() + 61_000;
    }
}"""
HOSTILE = '<img src=x onerror="alert(1)">'


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def shows_eeg(page):
    expect(page.locator(".eeg[aria-busy=false]")).to_be_visible()


def test_a_seizure_from_the_amplifier_to_training(
    visit, start_station, start_monitor, amplifier, subscriber, cli, tmp_path
):
    station, monitor = start_station(), start_monitor(amplifier.name, "--send-eeg")
    page = visit(station.url)
    expect(page.locator("#summary")).to_have_text("1 monitoring")
    rig.wait_for(lambda: amplifier.time_s > 100, "background")
    onset_s = amplifier.seize()
    expect(page.locator(".bed.seizure")).to_contain_text("Rhythmic discharge")
    shows_eeg(page)
    expect(page.locator(".eeg-readout")).to_contain_text("10 s a page")
    assert page.locator(".eeg-traces").evaluate(RED_PIXELS) > 300

    page.locator("#name").fill("Ward 3")
    page.locator(".bed.seizure .acknowledge").first.click()
    acknowledged = subscriber.first("alarm", kind="seizure", state="acknowledged")
    monitor.says("seizure acknowledged by Ward 3")
    expect(page.locator("#summary")).to_have_text("1 monitoring")

    raised_s = subscriber.first("alarm", kind="seizure", state="raised")["stream_time_s"]
    ended = subscriber.first("alarm", kind="seizure", state="ended")
    assert ended["onset_s"] == pytest.approx(onset_s, abs=2)
    expect(page.locator(".review")).to_contain_text("Estimated onset")
    expect(page.locator(".review")).not_to_contain_text("first on")
    with page.expect_request("**/api/verdict") as sent:
        press(page, "Not a seizure")
    assert sent.value.post_data_json["verdict"]["onset_s"] == ended["onset_s"]
    expect(page.locator(".verdict output")).to_contain_text("Not a seizure, by Ward 3")
    press(page, "Move onset")
    width = page.locator(".eeg-traces").bounding_box()["width"]
    page.locator(".eeg-traces").click(position={"x": 84 + 0.2 * (width - 84), "y": 60})
    page.get_by_label("Patient code").fill("P7")
    press(page, "Unsure")
    expect(page.locator(".verdict output")).to_contain_text("Unsure, by Ward 3")
    press(page, "Seizure")
    expect(page.locator(".verdict output")).to_contain_text("Before that: Unsure")
    query = f"{station.url}/api/alarm?bed=bed1&id={acknowledged['alarm_id']}"
    rig.wait_for(lambda: page.request.get(query).json()["is_whole"], "the end of the EEG")

    station.kill()
    station.start()
    page.reload()
    press(page, "bed1")
    row = page.get_by_role("row").filter(has_text="Seizure, by Ward 3")
    row.get_by_role("button").click()
    shows_eeg(page)
    expect(page.get_by_label("Patient code")).to_have_value("P7")

    folder = tmp_path / "judged"
    assert cli("export", folder, "--data-dir", tmp_path / "desk")[0] == 0
    ((name, person),) = (row.values() for row in table(folder / "people.tsv"))
    (recording, samples), first_s = read(folder / name), max(raised_s - 120, 0)
    (mark,) = table(next(folder.rglob("*_events.tsv")))
    assert (person, mark["eventType"], recording.layout.rate_hz) == ("P7", "sz", 250)
    assert first_s + float(mark["onset"]) == pytest.approx(raised_s - 5, abs=0.1)
    before, during = (samples[0, round((onset_s - first_s + t) * 250) :][:2500] for t in (-12, 5))
    assert np.std(during) > 3 * np.std(before) > 30
    code, out, _ = cli("evaluate", folder, "--json")
    assert (code, json.loads(out)["total"]["found"]) == (0, 1)
    assert cli("train", folder, "--out", tmp_path / "model.json")[0] == 0
    fitted_to = json.loads((tmp_path / "model.json").read_text())["fitted_to"]
    assert [(source["people"], source["seizures"]) for source in fitted_to] == [(1, 1)]


def test_a_station_that_starts_late_asks_for_the_eeg(
    visit, start_station, start_monitor, amplifier, broker, own
):
    listener = own(rig.Subscriber(broker.port, ("eeg", "status")))
    start_monitor(amplifier.name, "--send-eeg")
    listener.first("status", state="monitoring", sends_eeg=True)
    amplifier.seize()
    listener.first("eeg", last=True)
    shows_eeg(visit(start_station().url))


def test_the_viewer_reaches_the_alarm_even_if_later_eeg_comes_first(
    visit, start_station, heartbeats
):
    heartbeats.open_alarms["bed1"] = (seizure := alarm(at_s=107),)
    page = visit(start_station().url)
    expect(page.locator(".stage")).to_contain_text("EEG")
    latest, *earlier = eeg_payloads(eeg(130), seizure)
    heartbeats.client.publish("seizmon/bed1/eeg", latest)
    expect(page.locator(".eeg-readout")).to_contain_text("0:02:00")
    page.evaluate(A_MINUTE_PASSES)
    expect(page.locator(".review")).to_contain_text("This EEG is incomplete")
    for payload in earlier:
        heartbeats.client.publish("seizmon/bed1/eeg", payload)
    expect(page.locator(".eeg-readout")).to_contain_text("0:01:40")
    expect(page.locator(".review")).not_to_contain_text("incomplete")


def test_a_monitor_that_sends_no_eeg_still_shows_and_escalates(
    visit, start_station, monitor, amplifier, webhook, broker, own
):
    listener, webhook.status = own(rig.Subscriber(broker.port, ("eeg",))), 500
    station = start_station(
        config="[station]\nescalate_after_s = 1\ndark_after_s = 1\nnotify_priority = 'high'",
        env={"SEIZMON_NOTIFY_URLS": webhook.url},
    )
    page = visit(station.url)
    amplifier.seize()
    expect(page.locator(".stage")).to_contain_text("This bed sends no EEG")
    expect(page.locator("#problems")).to_contain_text("Could not notify JSON (URL 1)")
    rig.wait_for(lambda: webhook.refused > 1, "a second try")
    webhook.status = 200
    assert "Rhythmic discharge" in webhook.hears("Bed bed1: unacknowledged seizure alarm")
    expect(page.locator("#problems")).to_be_empty()

    page.get_by_text("Station", exact=True).click()
    press(page, "Send a test notification")
    webhook.hears("This is a test")
    monitor.close()
    webhook.hears("Bed bed1 is not being watched: offline")
    assert sum("unacknowledged seizure" in body["message"] for body in webhook.taken) == 1
    assert not any(body["attachments"] for body in webhook.taken)
    assert webhook.SECRET not in station.output + page.content()
    assert listener.received == []


@pytest.mark.parametrize("fault", ["freeze", "close"])
@pytest.mark.parametrize("victim", ["station", "broker"])
def test_nothing_stays_green_without_the_station_or_the_broker(
    visit, start_station, broker, heartbeats, victim, fault
):
    heartbeats.open_alarms = {"1": (), "2": ()}
    station = start_station()
    page, process = visit(station.url), {"station": station, "broker": broker}[victim]
    expect(page.locator("#summary")).to_have_text("2 monitoring")
    assert page.evaluate(GREENS) == 3
    getattr(process, fault)()
    expect(page.locator("#summary")).to_contain_text(f"to the {victim}, so no alarm is shown")
    expect(page.locator(".state")).to_have_text(["unknown"] * 2)
    assert (page.evaluate(GREENS), page.title()[:2]) == (0, "NO")
    process.thaw() if fault == "freeze" else process.start()
    expect(page.locator("#summary")).to_have_text("2 monitoring")


def test_hostile_names_and_labels_stay_text(visit, start_station, start, broker, cli, tmp_path):
    labels = ["<b>T3", '"><svg onload=1>', "=1+1", "&amp;"]
    recording, stream = write_edf(tmp_path / "a.edf", eeg(130, [70]), labels), f"s{broker.port}"
    station = start_station()
    start("replay", recording, "--name", stream, "--speed", 20)
    where = ("--broker", broker.url, "--data-dir", tmp_path, "--profile", "scalp")
    start("run", "--stream", stream, "--bed", HOSTILE, "--send-eeg", *where)
    page = visit(station.url)
    shows_eeg(page)
    expect(page.locator(".bed h2 button")).to_have_text(HOSTILE)
    expect(page.locator(".review > p").first).to_contain_text("<b>T3")
    page.locator("#name").fill(HOSTILE)
    page.get_by_label("Patient code").fill("=cmd()")
    press(page, "Not a seizure")
    expect(page.locator(".verdict output")).to_contain_text(HOSTILE)
    press(page, HOSTILE)
    expect(page.locator(".history")).to_contain_text(f"Not a seizure, by {HOSTILE}")
    expect(page.locator(".history h3")).to_contain_text("(1 in 0.0 watched hours")
    assert page.locator("body img, body b, body svg").count() == 0

    assert cli("export", tmp_path / "out", "--data-dir", tmp_path / "desk")[0] == 0
    (row,) = table(tmp_path / "out/people.tsv")
    assert re.fullmatch(r"[\w+]+/\w+_eeg\.edf", row["recording"])
    assert row["person"] == "'=cmd()"


def test_beds_come_worst_first_and_ring_until_answered(visit, start_station, heartbeats):
    heartbeats.open_alarms = {"well": (), "noisy": (alarm("bad_signal"),), "lost": ()}
    page = visit(start_station().url, viewport={"width": 360, "height": 700}, is_mobile=True)
    expect(page.locator("#summary")).to_have_text("bad signal: bed noisy · 3 monitoring")
    page.evaluate(COUNT_BEEPS)
    page.locator("#summary").click()
    expect(page.locator("#sound-off")).to_be_hidden()
    rig.wait_for(lambda: page.evaluate("beeps"), "sound")

    press(page, "Pause sound")
    expect(page.locator("#pause")).to_contain_text("SOUND PAUSED")
    heartbeats.open_alarms = {"well": (), "noisy": heartbeats.open_alarms["noisy"], "z": (alarm(),)}
    expect(page.locator(".bed h2 button")).to_have_text(["z", "lost", "noisy", "well"])
    expect(page.locator("#pause")).to_have_text("Pause sound")
    assert page.evaluate("document.documentElement.scrollWidth") == 360

    expect(page.locator(".bed.dark")).to_have_class(re.compile("ringing"))
    rig.wait_for(
        lambda: page.locator(".seizure .acknowledge").click() or heartbeats.client.all("ack"), "ack"
    )
    expect(page.locator(".bed.seizure")).to_contain_text("The bed has not confirmed")
    page.locator(".bed.dark .acknowledge").press("Enter")
    expect(page.locator(".bed.dark")).not_to_have_class(re.compile("ringing"))


def test_the_page_says_when_it_cannot_ring_or_could_not(visit, start_station):
    page = visit(start_station().url)
    page.add_init_script(
        "const Real = AudioContext; AudioContext = function () { return audio = new Real(); };"
    )
    page.reload()
    page.evaluate("audio.suspend()")
    expect(page.locator("#sound-off")).to_contain_text("SOUND IS OFF")
    page.locator("#sound-off").click()
    expect(page.locator("#sound-off")).to_be_hidden()

    assert page.evaluate("navigator.locks.query()")["held"], "nothing keeps it from being frozen"
    page.evaluate(A_MINUTE_PASSES)
    expect(page.locator("#slept")).to_contain_text("and could not ring")
    page.locator("#slept").click()
    expect(page.locator("#slept")).to_be_hidden()


def test_a_login_over_tls_outlasts_a_restart_but_not_its_user(
    visit, start_station, heartbeats, tmp_path
):
    heartbeats.open_alarms = {"bed1": (alarm(),)}
    logins, pem = Logins(tmp_path / "desk/station"), tmp_path / "station.pem"
    logins.set_password("night", "a long s3cret")
    trustme.CA().issue_cert(rig.HOST).private_key_and_cert_chain_pem.write_to_path(pem)
    station = start_station("--cert", pem)
    page = visit(station.url, ignore_https_errors=True)
    page.get_by_label("Name").fill("night")
    page.get_by_label("Password").fill("wrong s3cret")
    press(page, "Log in")
    expect(page.locator("#refusal")).to_have_text("Wrong name or password")
    page.get_by_label("Password").fill("a long s3cret")
    press(page, "Log in")
    # By key, since the page is still settling, and refuses a click on what has just moved.
    page.get_by_role("button", name="Acknowledge", exact=True).press("Enter")
    assert heartbeats.client.first("ack")["by"] == "night"
    (cookie,) = page.context.cookies()
    assert (cookie["secure"], cookie["httpOnly"], cookie["sameSite"]) == (True, True, "Lax")

    assert station.stop() == 0
    expect(page.locator("#summary")).to_contain_text("NOT CONNECTED")
    station.start()
    expect(page.locator("#summary")).to_contain_text("SEIZURE: bed1")
    logins.remove("night")
    expect(page.locator("#summary")).to_contain_text("LOGGED OUT")
    stored = "".join(path.read_text() for path in (tmp_path / "desk").rglob("*.json"))
    assert not any(secret in station.output + stored for secret in ("s3cret", cookie["value"]))


def test_a_link_from_another_site_and_a_second_station_keep_the_login(
    browser, start_station, broker, own, tmp_path
):
    (other := tmp_path / "other").mkdir()
    for folder in (tmp_path, other):
        Logins(folder / "desk/station").set_password("night", "a long s3cret")
    stations = start_station(), own(rig.browser.Station(other, broker.url))
    page = own(browser.new_context()).new_page()
    for station in stations:
        page.goto(station.url)
        page.get_by_label("Name").fill("night")
        page.get_by_label("Password").fill("a long s3cret")
        press(page, "Log in")
        page.wait_for_selector("#beds", state="attached")
    for station in stations:
        page.goto(f'data:text/html,<a href="{station.url}">The ward</a>')
        with page.expect_navigation() as opened:
            page.get_by_role("link").click()
        assert opened.value.status == 200


def test_a_dead_bed_and_its_seizure_outlast_every_restart_until_it_is_retired(
    visit, start_station, broker, heartbeats, tmp_path
):
    heartbeats.open_alarms = {"7": (alarm(),), "8": ()}
    station = start_station()
    page = visit(station.url)
    expect(page.locator("#summary")).to_have_text("SEIZURE: bed 7 · 2 monitoring")
    del heartbeats.open_alarms["7"]
    rig.wait_for(lambda: any("Rhy" in p.read_text() for p in tmp_path.rglob("ward.json")), "save")
    for process in (station, broker):
        process.kill()  # so the broker saves nothing
    for process in (broker, station):
        process.start()
    expect(page.locator("#summary")).to_have_text("SEIZURE: bed 7 · STALE: bed 7 · 1 monitoring")

    page.get_by_role("button", name="Retire", exact=True).press("Enter")
    press(page, "Retire Bed 7")
    expect(page.locator("#problems")).to_contain_text("acknowledge it first")
    page.locator(".seizure .acknowledge").press("Enter")
    rig.wait_for(lambda: not station.picture()["causes"], "silence")
    press(page, "Retire Bed 7")
    expect(page.locator("#summary")).to_have_text("1 monitoring")


def test_a_verdict_falls_only_on_the_alarm_that_was_being_read(visit, start_station, heartbeats):
    heartbeats.open_alarms = {"7": (alarm(),)}
    page = visit(start_station().url)
    verdict = page.get_by_role("button", name="Not a seizure")
    expect(verdict).to_be_enabled()
    expect(page.locator(".open-alarm h3")).to_contain_text(re.compile(r", for \d+ s"))
    heartbeats.open_alarms["8"] = (alarm(),)
    expect(page.locator("#summary")).to_contain_text("SEIZURE: bed 7, bed 8")
    page.wait_for_timeout(600)
    assert page.locator("#panel h2").inner_text().startswith("Bed 7, ")

    page.evaluate(A_MINUTE_PASSES)
    expect(page.locator("#panel h2")).to_contain_text("Bed 8, ")
    unlock = page.get_by_role("button", name="Judge this alarm of Bed 8")
    expect(unlock).to_be_enabled()
    assert verdict.is_disabled()
    unlock.click()
    verdict.click()
    expect(page.locator(".verdict output")).to_contain_text("Not a seizure, by")


def test_the_demo_needs_no_set_up(visit, start):
    port = rig.free_port()
    demo = start("demo", "--station", "--port", port, config="[mqtt]\nembedded_port = 0")
    demo.says(f"Open http://127.0.0.1:{port}/")
    shows_eeg(visit(f"http://127.0.0.1:{port}"))
    demo.says("A phone would now be told")
    assert demo.stop() == 0


def test_an_event_is_judged_as_a_miss_and_a_new_patient_starts_afresh(
    visit, start_station, start_monitor, amplifier, subscriber, cli, tmp_path
):
    station, _ = start_station(), start_monitor(amplifier.name, "--send-eeg")
    phone = {"viewport": {"width": 360, "height": 700}, "timezone_id": "Asia/Kolkata"}
    page = visit(station.url, is_mobile=True, **phone)
    page.locator("#name").fill("Ana")

    def use(tool, field, text):
        page.get_by_role("button", name=tool).press("Enter")
        page.get_by_label(field).fill(text)
        page.keyboard.press("Enter")
        expect(page.locator("#panel")).to_be_hidden()

    use("New patient", "code", "P1")
    expect(page.locator(".bed.well")).to_contain_text("Patient P1")
    use("Mark event", "Note", "stares")
    expect(page.locator("#summary")).to_have_text("event: bed1 · 1 monitoring")
    page.locator(".acknowledge").press("Enter")
    press(page, "Unjudged alarms")
    expect(page.locator(".review")).to_contain_text("Marked by Ana: stares")
    shows_eeg(page)
    expect(page.locator(".eeg-traces")).to_be_in_viewport(ratio=0.9)
    marked = datetime.fromisoformat(subscriber.first("alarm", note="stares")["raised_at"])
    page_began = marked + timedelta(hours=5.5, seconds=-7)
    expect(page.locator(".eeg-readout")).to_contain_text(f"{page_began:%H:%M:%S}")
    press(page, "Seizure")
    expect(page.locator(".verdict output")).to_contain_text("Seizure, by Ana")
    page.get_by_role("button", name="bed1", exact=True).press("Enter")
    expect(page.locator(".history h3")).to_contain_text("0 found, 1 missed")

    use("New patient", "code", "P2")
    page.get_by_role("button", name="bed1", exact=True).press("Enter")
    expect(page.locator("#panel")).to_contain_text("history of patient P2")
    expect(page.locator(".history h3")).to_contain_text("0 found, 0 missed")
    expect(page.locator(".history")).not_to_contain_text("stares")
    press(page, "Earlier patients")
    expect(page.get_by_role("row").filter(has_text="stares")).to_contain_text("P1EVENTAnaSeizure")
    assert cli("export", tmp_path / "out", "--data-dir", tmp_path / "desk")[0] == 0
    assert [row["person"] for row in table(tmp_path / "out/people.tsv")] == ["P1"]
