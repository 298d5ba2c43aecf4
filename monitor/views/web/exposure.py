"""Where the station listens, and what it demands before it may be reached from elsewhere."""

import ipaddress
import socket
import ssl
from dataclasses import dataclass

from monitor.base.errors import UserError
from monitor.base.settings.station import StationSettings

_LOOPBACK_NAMES = {"localhost", "127.0.0.1", "::1"}


@dataclass(frozen=True)
class Exposure:
    host: str
    port: int
    tls: ssl.SSLContext | None
    names: frozenset[str]
    """What a browser may call the station, besides the address that it dialled."""

    def url(self, port: int) -> str:
        host = socket.gethostname() if self.host in ("0.0.0.0", "::") else self.host
        return f"{'https' if self.tls else 'http'}://{f'[{host}]' if ':' in host else host}:{port}/"


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def exposure_of(settings: StationSettings, has_users: bool) -> Exposure:
    """A name other than this computer's own counts as exposure, since a proxy may bring it."""
    names = {name.lower() for name in (settings.host, *settings.names)}
    if outside := sorted(name for name in names if not _is_loopback(name)):
        needs = ["a login (add one with --add-user NAME)"] * (not has_users)
        needs += ["TLS (give --cert and --key)"] * (not settings.cert_file)
        if needs:
            raise UserError(f"serving as {outside[0]} needs {' and '.join(needs)}")
        names.add(socket.gethostname().lower())
    tls = None
    if settings.cert_file:
        tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
        settings.load_certificate(tls, "the certificate")
    allowed = (names | _LOOPBACK_NAMES) - {"0.0.0.0", "::"}
    return Exposure(settings.host, settings.port, tls, frozenset(allowed))
