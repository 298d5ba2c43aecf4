"""The `[stream]` table of the settings file."""

from monitor.section import Section


class StreamSettings(Section):
    pass
