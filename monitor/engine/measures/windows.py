"""The measures of a whole montage's latest windows, computed as they are asked for."""

from collections.abc import Sequence

import numpy as np

from kernels.rows import moment_rows
from monitor.base.catalog import OPTIONAL, Group
from monitor.base.results import Floats
from monitor.base.settings.detection import MeasureSettings
from monitor.engine.conditioning.groups import ChannelGroups, joined
from monitor.engine.measures.bank import MeasureBank
from monitor.engine.measures.cutter import Window
from monitor.engine.measures.descriptors import published


class WindowMeasures:
    """The bedside takes one window at a time. Several at once cost less, and measure the same."""

    def __init__(self, channels: ChannelGroups, settings: MeasureSettings) -> None:
        self._channels, self._settings = channels, settings
        self._banks: list[MeasureBank] = []
        self._windows: Sequence[Window] = ()
        self._measured: set[Group] = set()
        self.values: dict[str, Floats] = {}
        """What has been measured, by name, shaped (windows, channels)."""

    def take(self, windows: Sequence[Window]) -> None:
        """No gap may lie between them."""
        if windows[0].is_first:
            length, parts = windows[0].signal.shape[1], self._channels.parts
            self._banks = [MeasureBank(part, length, self._settings) for part in parts]
        for bank in self._banks:
            bank.take(windows)
        self._windows, self._measured, self.values = windows, set(), {}

    def measure(self, groups: set[Group]) -> None:
        """Add these to `values`."""
        due = groups - self._measured
        if "moments" in due and "dfa" not in self._measured:
            due.add("dfa")
        self._measured |= due
        by_channel = [group for group in due if group not in ("inputs", "moments")]
        parts = self._channels.map(lambda i, _: self._banks[i].measure(by_channel))
        self.values |= {name: self._whole([part[name] for part in parts]) for name in parts[0]}
        if "inputs" in due:
            self.values |= published(np.array([each.descriptors for each in self._windows]))
        if "moments" in due:
            alpha1, alpha2 = self.values["dfa_alpha1"], self.values["dfa_alpha2"]
            indices = moment_rows(alpha1, alpha2)[0][:2, :, None].repeat(alpha1.shape[1], axis=2)
            self.values |= zip(OPTIONAL["moments"], indices, strict=True)

    def divergence(self) -> Floats:
        """Λ(t), shaped (windows, channels, steps), which measuring "psic" has already found."""
        return self._whole([bank.followed().curves for bank in self._banks])

    def _whole(self, parts: Sequence[Floats]) -> Floats:
        return joined([rows.reshape(len(self._windows), -1, *rows.shape[1:]) for rows in parts], 1)
