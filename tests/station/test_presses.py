"""News that reaches the page in the middle of a click or a key press must not undo it."""

import pytest
from playwright.sync_api import expect

from support import alarm


def begin_a_press(page, button, means):
    """Returns what ends it."""
    if means == "key":
        button.focus()
        return lambda: page.keyboard.press("Enter")
    button.hover()
    page.mouse.down()
    return page.mouse.up


@pytest.mark.parametrize("means", ["mouse", "key"])
def test_an_acknowledgement_outlasts_a_change_of_its_bed(visit, start_station, heartbeats, means):
    heartbeats.open_alarms = {"7": (raised := alarm("bad_signal"),)}
    page = visit(start_station().url)
    page.locator("#summary").click()  # the banner about sound goes, which moves the beds
    expect(page.locator("#sound-off")).to_be_hidden()
    end_the_press = begin_a_press(page, page.locator(".acknowledge"), means)
    heartbeats.states["7"] = "warming_up"
    expect(page.locator(".state")).to_contain_text("warming")
    end_the_press()
    assert heartbeats.client.first("ack")["alarm_id"] == raised.alarm_id


def test_the_focus_follows_its_bed_and_never_passes_to_another_alarm(
    visit, start_station, heartbeats
):
    heartbeats.open_alarms = {"7": (alarm("bad_signal"),), "8": (alarm("bad_signal"),)}
    page = visit(start_station().url)
    acknowledge = page.locator(".bed", has=page.get_by_text("8", exact=True)).locator(
        ".acknowledge"
    )
    acknowledge.focus()
    heartbeats.open_alarms["7"] = ()
    expect(page.locator(".bed h2 button")).to_have_text(["8", "7"])
    expect(acknowledge).to_be_focused()

    heartbeats.open_alarms["8"] = (alarm("overload"),)
    expect(page.locator(".open-alarm h3")).to_contain_text("OVERLOAD")
    expect(acknowledge).not_to_be_focused()


def test_a_listed_alarm_keeps_the_focus_as_the_list_grows(visit, start_station, heartbeats):
    heartbeats.open_alarms = {"7": (first := alarm("bad_signal"),)}
    page = visit(start_station().url)
    page.get_by_role("button", name="7", exact=True).press("Enter")
    end_the_press = begin_a_press(page, page.locator(".history td button"), "key")
    heartbeats.open_alarms["7"] = (first, alarm("overload"))
    expect(page.locator(".history td button")).to_have_count(2)
    with page.expect_request("**/api/alarm?*") as asked:
        end_the_press()
    assert first.alarm_id in asked.value.url
