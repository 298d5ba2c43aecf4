"""Sends text as an LSL marker stream, which a recorder can put beside the EEG."""

from monitor.sources.lsl.liblsl import lsl


class MarkerOutlet:
    def __init__(self, name: str, source_id: str) -> None:
        info = lsl().StreamInfo(name, "Markers", 1, lsl().IRREGULAR_RATE, "string", source_id)
        self._outlet = lsl().StreamOutlet(info)

    def send(self, text: str, at: float | None = None) -> None:
        """Never waits. `at` is on this machine's LSL clock, and is now unless given."""
        self._outlet.push_sample([text], lsl().local_clock() if at is None else at)
