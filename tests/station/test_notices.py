import pytest

from monitor.payloads.alarms import Priority
from monitor.station.notifications.notices import Backlog, Limits, Notice
from monitor.station.notifications.targets import URLS_VARIABLE, targets_from


def notice(bed, kind="seizure", number=0, words="Rhythmic discharge " * 20):
    priority = Priority.HIGH if "seizure" in kind else Priority.MEDIUM
    return Notice(f"{bed}/{kind}/{number}", bed, kind, priority, f"Bed {bed}: {words}")


def taken_of(notices, takes=lambda told: True, limits=None, rounds=100):
    backlog, taken = Backlog(), []
    backlog.add(notices)
    for _ in range(rounds):
        for told in backlog.attempts(limits or Limits()) if backlog.waiting else ():
            if takes(told):
                backlog.taken(told)
                taken.append(told)
                break
            backlog.refused(told)
    return taken


def test_seizures_go_first_and_only_notices_of_one_kind_are_joined():
    taken = taken_of([notice("1", "not watched"), notice("2", "not watched"), notice("3")])
    assert [told.title for told in taken] == ["Bed 3: seizure", "Beds 1, 2: not watched"]


def test_a_service_is_sent_no_more_than_apprise_says_that_it_takes(monkeypatch):
    monkeypatch.setenv(URLS_VARIABLE, f"twilio://AC{'a' * 32}:{'b' * 32}@15551230000/15551230001")
    (sms,) = targets_from(None)  # nothing is sent to it
    taken = taken_of([notice(str(bed)) for bed in range(4)], limits=sms.limits)
    assert [len(f"{told.title}\r\n{told.body}") for told in taken] == [160] * 4


@pytest.mark.parametrize(("longest", "count"), [(4000, 1), (500, 4), (40, 4)])
def test_a_limit_that_is_not_stated_costs_no_notice(longest, count):
    taken = taken_of([notice(bed) for bed in "abcd"], lambda told: len(told.body) <= longest)
    assert len(taken) == count
    assert all(any(f"Bed {bed}: " in told.body for told in taken) for bed in "abcd")
    assert all(("Rhythmic" in told.body) == (longest > 40) for told in taken)


def test_what_one_notice_has_learned_of_the_limit_spares_the_others_a_wait():
    """A round in which nothing is taken is followed by a pause of up to 30 s."""
    notices = [notice(bed) for bed in "abcdef"]
    taken = taken_of(notices, lambda told: len(told.body) <= 40, rounds=len(notices) + 1)
    assert len(taken) == len(notices)


def test_a_notice_that_is_never_taken_holds_up_no_other():
    notices = [notice("poison"), notice("2"), notice("3", "overload")]
    taken = taken_of(notices, lambda told: "poison" not in told.body)
    assert [told.title for told in taken] == ["Bed 2: seizure", "Bed 3: overload"]


def test_one_beds_many_alarms_are_counted_so_that_anothers_need_not_wait():
    notices = [*(notice("1", number=number) for number in range(200)), notice("2")]
    *_, counted, other = taken = taken_of(notices, limits=Limits(lines=1))
    assert (len(taken), other.title, "(+195 more)" in counted.body) == (6, "Bed 2: seizure", True)


def test_many_notices_of_one_kind_do_not_swallow_one_of_another():
    notices = [*(notice("1", "overload", n) for n in range(50)), notice("1", "not watched")]
    assert [told.title for told in taken_of(notices)] == ["Bed 1: overload", "Bed 1: not watched"]
