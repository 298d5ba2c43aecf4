"""A ward in one line: the beds that need a person, by name and cause, and a count of the rest."""

from collections import Counter, defaultdict
from collections.abc import Iterable

from monitor.base.text import brief_list, printable
from monitor.payloads.alarms import Priority
from monitor.ward.bed import UNWATCHED, Bed

_MOST_CAUSES, _MOST_NAMES, _LONGEST_NAME = 6, 3, 24


def summary_of(beds: Iterable[Bed], now: float) -> list[str]:
    """The parts of the line, the worst first."""
    named: dict[tuple[int, str], dict[str, None]] = defaultdict(dict)
    others = Counter[str]()
    for bed in beds:
        name, state = printable(bed.name[:_LONGEST_NAME]), bed.state(now)
        causes = [
            (0, "SEIZURE") if alarm.priority is Priority.HIGH else (2, alarm.shown_kind)
            for alarm in bed.alarms
        ]
        if state in UNWATCHED:
            causes.append((1, state.upper()))
        else:
            causes += [(2, "warning")] * bool(bed.warning(now))
            causes += [(2, "EEG in an empty bed")] * bed.has_eeg_though_empty(now)
            others[state.replace("_", " ")] += 1
        for cause in causes:
            named[cause][name if name.lower().startswith("bed") else f"bed {name}"] = None
    troubles = [
        f"{printable(cause).replace('_', ' ')}: {brief_list(list(names), _MOST_NAMES)}"
        for (_, cause), names in sorted(named.items())
    ]
    return troubles[:_MOST_CAUSES] + [f"{count} {state}" for state, count in others.items()]
