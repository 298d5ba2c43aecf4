"""The bedside's question on who is in the bed."""

from collections.abc import Callable

from rich.text import Text

from monitor.alarms.stays import Stays
from monitor.payloads.alarms import Action
from monitor.payloads.requests import RequestMessage
from monitor.payloads.stays import MAX_CODE
from monitor.views.terminal import glyphs
from monitor.views.terminal.glyphs import line
from monitor.views.terminal.prompt import Prompt

_NAMES: dict[Action, str] = {
    "patient": "new patient",
    "correct": "correct",
    "discharge": "discharge",
    "undo": "undo",
    "redo": "redo",
}


class PatientQuestion:
    """It is about the stay that was shown when it opened, so it cannot undo another's request."""

    def __init__(self, request: Callable[[RequestMessage], None]) -> None:
        self._request, self._code = request, Prompt(MAX_CODE)
        self._asked: list[tuple[Action, str]] = []
        self._stay_id = self._occupant = ""

    @property
    def is_open(self) -> bool:
        return self._code.is_open

    def open(self, stays: Stays) -> None:
        self._stay_id, self._occupant = stays.present.id, stays.present.occupant
        self._asked = [("patient", "New patient's code, then Enter")]
        if not stays.present.empty:
            self._asked.append(("correct", "This patient's right code, then Enter"))
            self._asked.append(
                ("discharge", "Enter discharges them, and losing the EEG then does not ring")
            )
        if before := stays.before_last_change:
            since = f"{stays.undoable[-1].since.astimezone():%a %H:%M}"
            self._asked.append(("undo", f"Enter gives all since {since} to {before.occupant}"))
        if step := stays.redoable:
            self._asked.append(("redo", f"Enter takes back the undoing, for {step[0].occupant}"))
        self._code.open()

    def take(self, key: str) -> None:
        if key == "\t":
            self._asked.append(self._asked.pop(0))
            self._code.open()
            return
        code, action = self._code.take(key), self._asked[0][0]
        # Whoever has typed a code does not mean a discharge.
        if key in ("\r", "\n") and bool(code) == self._takes_a_code:
            whose = {"patient": code, "stay_id": self._stay_id}
            self._request(
                RequestMessage.model_validate({"action": action, "by": "bedside", **whose})
            )

    @property
    def _takes_a_code(self) -> bool:
        return self._asked[0][0] in ("patient", "correct")

    def lines(self, is_seizing: bool, width: int) -> list[Text]:
        (action, question), *others = self._asked
        hint = f" Tab: {', '.join(_NAMES[other] for other, _ in others)}." * bool(others)
        typed = f": {self._code.text}_" * self._takes_a_code
        ends_a_seizure = is_seizing and action in ("patient", "discharge")
        return [
            *[line(" A SEIZURE ALARM IS RUNNING, and this ends it", glyphs.RED, width)]
            * ends_a_seizure,
            line(f" The bed has {self._occupant}.{hint} Esc cancels", glyphs.AMBER, width),
            line(f" {question}{typed}", glyphs.AMBER, width),
        ]
