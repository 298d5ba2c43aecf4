"""Who may log in, and who has. Only hashes of passwords and of session tokens are stored."""

import hashlib
import logging
import secrets
import time
from collections import deque
from contextlib import suppress
from pathlib import Path
from typing import Literal, TypeVar

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError
from pydantic import BaseModel, Field, ValidationError

from monitor.base.atomic import replacing
from monitor.base.errors import UserError, about

SESSION_S = 30 * 86_400
KNOWN_S = 400 * 86_400
"""For how long a browser that has logged in is known. None keeps a cookie for longer."""
MAX_NAME, MAX_PASSWORD = 128, 1024
_MIN_PASSWORD = 10
_MAX_SESSIONS = 100  # of one user; beyond this, the oldest ends
_MAX_NAMES_PER_BROWSER = 100
_TRIES_WITHIN_S, _TRIES_PER_ADDRESS, _TRIES_PER_NAME, _TRIES_IN_ALL = 300.0, 5, 20, 500
log = logging.getLogger("seizmon")


class _Users(BaseModel):
    version: Literal[1] = 1
    hashes: dict[str, str] = {}


class _Session(BaseModel):
    """One that has ended is kept, since its token still shows that a browser is known."""

    name: str
    password_digest: str
    """So that a new password ends the old one's sessions."""
    until: float
    browser: str = Field(default_factory=secrets.token_hex)
    """Unlike the token, it stays the same from one login to the next."""
    earlier_names: tuple[str, ...] = ()
    """Who else has logged in with this browser."""

    @property
    def names(self) -> tuple[str, ...]:
        return (self.name, *self.earlier_names)


class _Sessions(BaseModel):
    version: Literal[1] = 1
    by_digest: dict[str, _Session] = {}


Stored = TypeVar("Stored", _Users, _Sessions)


def _digest(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def _load(model: type[Stored], path: Path) -> Stored:
    with about(path):
        try:
            return model.model_validate_json(path.read_bytes()) if path.exists() else model()
        except ValidationError:
            raise UserError("it is damaged, or from a newer seizmon") from None


def _save(content: BaseModel, path: Path) -> None:
    with about(path):
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        with replacing(path) as draft:
            draft.touch(0o600)
            draft.write_text(content.model_dump_json(indent=1), encoding="utf-8")


class Logins:
    def __init__(self, folder: Path) -> None:
        self._users_path, self._sessions_path = folder / "users.json", folder / "sessions.json"
        self._hasher = PasswordHasher()
        self._users, self._sessions = _load(_Users, self._users_path), _Sessions()
        with suppress(UserError):  # then everyone logs in again
            self._sessions = _load(_Sessions, self._sessions_path)
        self.is_required = self.has_users
        """Once true it stays so, even if the last user is removed."""

    def refresh(self) -> None:
        """Take up changes that another process made. A file that is damaged admits nobody."""
        try:
            self._users = _load(_Users, self._users_path)
        except UserError:
            self._users = _Users()
        self.is_required |= self.has_users

    def set_password(self, name: str, password: str) -> None:
        if not (name.isprintable() and name == name.strip() and 0 < len(name) <= MAX_NAME):
            raise UserError(f"a user's name must be 1 to {MAX_NAME} printable characters")
        if not _MIN_PASSWORD <= len(password) <= MAX_PASSWORD:
            raise UserError(f"a password must have {_MIN_PASSWORD} to {MAX_PASSWORD} characters")
        self._users.hashes[name] = self._hasher.hash(password)
        _save(self._users, self._users_path)

    @property
    def has_users(self) -> bool:
        return bool(self._users.hashes)

    def remove(self, name: str) -> None:
        if self._users.hashes.pop(name, None) is None:
            raise UserError(f"there is no user {name!r} in {self._users_path}")
        _save(self._users, self._users_path)

    def verify(self, name: str, password: str) -> bool:
        """Slow on purpose, and as slow for a name that is unknown."""
        if (known := self._users.hashes.get(name)) is None:
            self._hasher.hash(password)
            return False
        try:
            return self._hasher.verify(known, password)
        except (VerificationError, InvalidHashError):
            return False

    def begin_session(self, name: str, old_token: str = "") -> str:
        token, now = secrets.token_urlsafe(32), time.time()
        kept = {key: s for key, s in self._sessions.by_digest.items() if s.until + KNOWN_S > now}
        old = kept.pop(_digest(old_token), None)
        own = sorted((key for key in kept if kept[key].name == name), key=lambda k: kept[k].until)
        for key in own[: 1 - _MAX_SESSIONS]:
            del kept[key]
        others = [each for each in (old.names if old else ()) if each != name]
        kept[_digest(token)] = _Session(
            name=name,
            password_digest=_digest(self._users.hashes.get(name, token)),
            until=now + SESSION_S,
            browser=old.browser if old else secrets.token_hex(),
            earlier_names=tuple(others[:_MAX_NAMES_PER_BROWSER]),
        )
        self._keep(kept)
        return token

    def end_session(self, token: str) -> None:
        sessions, key = self._sessions.by_digest, _digest(token)
        if key in sessions:
            # No password has this digest, so the session stays over if the clock is set back.
            ended = {"until": time.time(), "password_digest": ""}
            self._keep(sessions | {key: sessions[key].model_copy(update=ended)})

    def is_known(self, token: str) -> bool:
        return _digest(token) in self._sessions.by_digest

    def browser_of(self, token: str, name: str) -> str | None:
        """The one that holds this token, if this name has logged in with it."""
        session = self._sessions.by_digest.get(_digest(token))
        return session.browser if session and name in session.names else None

    def user_of(self, token: str) -> str | None:
        session = self._sessions.by_digest.get(_digest(token))
        if not session or session.until < time.time():
            return None
        known = self._users.hashes.get(session.name)
        return session.name if known and _digest(known) == session.password_digest else None

    def _keep(self, sessions: dict[str, _Session]) -> None:
        """They are stored so that a restart of the station does not blank the ward's screens."""
        self._sessions.by_digest = sessions
        try:
            _save(self._sessions, self._sessions_path)
        except UserError as error:
            log.warning("Logins will not outlast a restart: %s", error)


class Attempts:
    """Limits guessing. A try counts from its start, so that many at once gain nothing.

    A browser has tries of its own for each name that has logged in with it, which nobody
    elsewhere can use up.
    """

    def __init__(self) -> None:
        self._tries: deque[tuple[float, str, str]] = deque()
        self._own_tries: deque[tuple[float, str, str]] = deque()

    def admit(self, address: str, name: str, now: float, known_browser: str | None = None) -> bool:
        for tries in (self._tries, self._own_tries):
            while tries and now - tries[0][0] > _TRIES_WITHIN_S:
                tries.popleft()
        own = sum(each[1:] == (known_browser, name) for each in self._own_tries)
        if known_browser and own < _TRIES_PER_ADDRESS:
            self._own_tries.append((now, known_browser, name))
            return True
        is_allowed = (
            sum(each == address for _, each, _ in self._tries) < _TRIES_PER_ADDRESS
            and sum(each == name for _, _, each in self._tries) < _TRIES_PER_NAME
            and len(self._tries) < _TRIES_IN_ALL
        )
        if is_allowed:
            self._tries.append((now, address, name))
        return is_allowed

    def forgive(self, address: str, name: str, known_browser: str | None) -> None:
        self._tries = deque(each for each in self._tries if each[1:] != (address, name))
        self._own_tries = deque(t for t in self._own_tries if t[1:] != (known_browser, name))
