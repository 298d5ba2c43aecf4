import io
import socket

import pytest

import rig
from monitor.base.errors import UserError
from monitor.base.settings.station import StationSettings
from monitor.station.logins import Attempts, Logins
from monitor.views.web.exposure import exposure_of
from rig.browser import cookie_of
from rig.systems import ON_WINDOWS

READS = ["/api/ward", "/api/live", "/api/history?bed=1", "/api/alarm?bed=1&id=1", "/api/eeg"]
WRITES = [
    "/api/acknowledge",
    "/api/verdict",
    "/api/retire",
    "/api/test-notification",
    "/api/logout",
]
LOGIN = {"name": "night", "password": "a long s3cret"}


def test_nothing_is_told_or_done_without_a_login(start_station, cli, tmp_path, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO("a long s3cret\n"))
    assert cli("station", "--add-user", "night", "--data-dir", tmp_path / "desk")[0] == 0
    if not ON_WINDOWS:  # where a file has the rights of its folder
        assert (tmp_path / "desk/station/users.json").stat().st_mode & 0o077 == 0
    station = start_station()

    def statuses(cookie):
        reads = [station.ask(path, Cookie=cookie) for path in ["/", *READS]]
        return {r.status for r in reads + [station.ask(p, {}, Cookie=cookie) for p in WRITES]}

    assert statuses("") == statuses("seizmon_session=guess") == {401}
    cookie = cookie_of(station.ask("/api/login", LOGIN))
    assert station.ask("/api/ward", Cookie=cookie).status == 200
    assert station.ask("/api/logout", "{}", Cookie=cookie).status == 200
    assert statuses(cookie) == {401}

    guesses = [LOGIN | {"name": "s3cret"}] * 5 + [LOGIN]
    assert [station.ask("/api/login", guess).status for guess in guesses] == [401] * 5 + [429]
    with socket.create_connection((rig.HOST, station.port)) as link:
        link.sendall(b"GET / HTTP/1.1\r\nCookie s3cret\x00\r\n\r\n")
        assert b"400" in link.recv(100)
    station.says("A request to the station failed")
    assert "s3cret" not in station.output


def test_others_typos_do_not_lock_out_a_browser_that_has_logged_in(start_station, tmp_path):
    logins, day = Logins(tmp_path / "desk/station"), LOGIN | {"name": "day"}
    for login in (LOGIN, day):
        logins.set_password(**login)
    station, cookie = start_station(), ""
    for login in (LOGIN, day):  # two shifts at one desk
        cookie = cookie_of(station.ask("/api/login", login, Cookie=cookie))
        station.ask("/api/logout", "{}", Cookie=cookie)

    typo = LOGIN | {"password": "a long secret"}
    assert [station.ask("/api/login", typo).status for _ in range(6)] == [401] * 5 + [429]
    assert station.ask("/api/login", typo | {"name": "stranger"}, Cookie=cookie).status == 429
    assert station.ask("/api/login", LOGIN, Cookie=cookie).status == 200


def test_removing_the_last_user_says_that_the_station_will_be_open(cli, tmp_path):
    logins = Logins(tmp_path / "station")
    for name in ("day", "night"):
        logins.set_password(name, "a long s3cret")
    said = [cli("station", "--remove-user", n, "--data-dir", tmp_path)[1] for n in ("day", "night")]
    assert ["open to anyone" in out for out in said] == [False, True]


def test_other_sites_and_bad_requests_are_refused(start_station):
    station = start_station()
    own = f"http://{rig.HOST}:{station.port}"
    for path in ("/", "/api/ward", "/api/live"):
        for host in ("evil.example", f"{rig.HOST}.evil.example", f"evil.example@{rig.HOST}", ""):
            assert station.ask(path, Host=host).status == 403
        for origin in ("http://evil.example", "null", f"http://{rig.HOST}:1", f"{own}0"):
            assert station.ask(path, Origin=origin).status == 403
    assert station.ask("/api/ward", Sec_Fetch_Site="cross-site").status == 403
    assert station.ask("/api/ward", Origin=own).status == 200
    page = station.ask("/", Host=f"localhost:{station.port}")
    policy = page.headers["Content-Security-Policy"]
    assert (page.status, "default-src 'none'" in policy, "unsafe" in policy) == (200, True, False)

    verdict = {"bed": "1", "alarm_id": "1", "verdict": {"verdict": "seizure"}}
    backwards = verdict | {"verdict": {"verdict": "seizure", "onset_s": 9, "end_s": 1}}
    assert station.ask("/api/verdict", verdict, Content_Type="text/plain").status == 415
    assert station.ask("/api/verdict", verdict | {"bed": "1" * 20_000}).status == 413
    assert station.ask("/api/verdict", "[" * 9000).status == 400
    assert "end must come after the onset" in station.ask("/api/verdict", backwards).text
    assert "no record of this alarm" in station.ask("/api/verdict", verdict).text
    assert station.ask("/api/history?skip=-1").status == 400
    assert station.ask("/files/../__init__.py").status == 404


@pytest.mark.parametrize(
    "where", [{"host": "0.0.0.0"}, {"host": "::"}, {"host": "192.0.2.1"}, {"names": ["ward.test"]}]
)
def test_any_other_address_needs_a_login_and_tls(where):
    with pytest.raises(UserError, match=r"needs a login .* and TLS"):
        exposure_of(StationSettings(**where), has_users=False)
    with pytest.raises(UserError, match="needs TLS"):
        exposure_of(StationSettings(**where), has_users=True)
    with pytest.raises(UserError, match="needs a login"):
        exposure_of(StationSettings(**where, cert_file="station.pem"), has_users=False)


def test_guessing_is_limited_by_address_and_by_name_for_a_while():
    attempts = Attempts()
    assert sum(attempts.admit("here", f"name {i}", 0) for i in range(50)) == 5
    assert sum(attempts.admit(f"address {i}", "night", 0) for i in range(50)) == 20
    assert attempts.admit("elsewhere", "day", 0)
    assert sum(attempts.admit("here", "night", 0, "her browser") for _ in range(50)) == 5
    assert attempts.admit("here", "night", 301)


def test_a_new_password_or_a_damaged_file_ends_logins(tmp_path):
    logins = Logins(tmp_path)
    with pytest.raises(UserError, match="10 to"):
        logins.set_password("night", "short")
    logins.set_password("night", "a long s3cret")
    old = logins.begin_session("night")
    logins.set_password("night", "another s3cret")
    new = logins.begin_session("night")
    assert (logins.user_of(old), Logins(tmp_path).user_of(new)) == (None, "night")
    logins.refresh()
    (tmp_path / "users.json").write_text("{")
    logins.refresh()
    assert (logins.is_required, logins.user_of(new)) == (True, None)
    with pytest.raises(UserError, match="damaged"):
        Logins(tmp_path)


def test_a_second_station_is_told_what_is_taken(start_station, broker, cli, tmp_path):
    station = start_station()
    args = ("station", "--broker", broker.url, "--port", station.port, "--data-dir")
    assert "another station uses" in cli(*args, tmp_path / "desk")[2]
    assert "cannot listen on 127.0.0.1" in cli(*args, tmp_path / "other")[2]
