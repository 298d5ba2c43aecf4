"""The `[measures]` table of the settings file."""

from monitor.section import Section


class MeasureSettings(Section):
    pass
