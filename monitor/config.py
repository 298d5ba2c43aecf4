"""The settings file. Each table is defined beside the code that it governs."""

import tomllib
from pathlib import Path
from typing import Literal

from monitor.alarms.settings import AlarmSettings, ClipSettings, MqttSettings
from monitor.conditioning.settings import SignalSettings
from monitor.detection.settings import DetectionSettings, MeasureSettings, Rule
from monitor.section import Section
from monitor.sources.settings import StreamSettings


class Settings(Section):
    version: Literal[1] = 1
    stream: StreamSettings = StreamSettings()
    signal: SignalSettings = SignalSettings()
    measures: MeasureSettings = MeasureSettings()
    detection: DetectionSettings = DetectionSettings()
    rules: tuple[Rule, ...] = ()
    alarms: AlarmSettings = AlarmSettings()
    clips: ClipSettings = ClipSettings()
    mqtt: MqttSettings = MqttSettings()


def load_settings(path: Path | None) -> Settings:
    """Read and validate a settings file; without one, the defaults."""
    if path is None:
        return Settings()
    return Settings.model_validate(tomllib.loads(path.read_text()))
