"""The `[alarms]`, `[clips]` and `[mqtt]` tables of the settings file."""

from monitor.section import Section


class AlarmSettings(Section):
    pass


class ClipSettings(Section):
    pass


class MqttSettings(Section):
    pass
