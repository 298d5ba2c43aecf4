"""Full-screen and log output. Both write from a thread, so a stuck terminal holds up nothing."""

from monitor.views.terminal.logs import Notices, collecting_notices, log_lines
from monitor.views.terminal.screen import full_screen, has_screen

__all__ = ["Notices", "collecting_notices", "full_screen", "has_screen", "log_lines"]
