"""Puts a channel in a unit that EDF readers know. MNE takes all but `uV` and `mV` for volts."""

import math
import re
import unicodedata

import numpy as np

from monitor.base.results import Floats

_EDF_UNITS = {"uV": 1e-6, "mV": 1e-3, "V": 1.0}
_PREFIXES = {
    "": 1.0,
    "k|kilo": 1e3,
    "m|mill?i|м|милли": 1e-3,
    # Among them are the micro sign as other code pages garble it.
    "u|mu|mc|mi[ck]ro|[âãî]?μ|î14|\x83ê|æ|[?\ufffd]+|мк|микро": 1e-6,
    "n|nano|н|нано": 1e-9,
    "p|pi[ck]o": 1e-12,
}
_VOLTAGE = re.compile(
    r"(?:10(?:\^|\*\*)?(?P<power>-\d\d?)|(?P<factor>\d*\.?\d+(?:e[+-]?\d\d?)?))?[*x×]?"
    r"(?P<prefix>.*?)[-.]?(?:v|volt(?:s|ios?|age)?|в|вольт)\.?"
)
# EDF spells a signal's range in eight characters.
_LARGEST, _SMALLEST = 9_999_999.0, 1e-3
_LARGEST_OF_ANY_UNIT = 1e30


def volts_per(unit: str) -> float | None:
    """None if the text names no voltage."""
    plain = unicodedata.normalize("NFKC", unit).casefold().replace("−", "-")
    plain = re.sub(r"[\s_()\[\]⁄]", "", plain)
    if re.fullmatch(r"0|-(3|6|9|12)", plain):  # MNE-LSL gives the power of ten alone
        return 10.0 ** int(plain)
    if found := _VOLTAGE.fullmatch(plain):
        factor = float(found["factor"] or f"1e{found['power'] or 0}")
        for spellings, volts in _PREFIXES.items():
            if factor and re.fullmatch(spellings, found["prefix"]):
                return factor * volts
    return None


def largest_real_value(unit: str) -> float:
    """Beyond it lies a driver's mark for no data, such as 3.4e38, which would flatten the rest."""
    volts = volts_per(unit)
    return _LARGEST / volts if volts else _LARGEST_OF_ANY_UNIT


def in_edf_unit(values: Floats, unit: str) -> tuple[Floats, str]:
    """The values, scaled to fit a header, and their unit."""
    peak, volts = float(np.abs(values).max()), volts_per(unit)
    if volts is None:
        if not peak or _SMALLEST <= peak <= _LARGEST:
            return values, unit
        power = 3 * math.floor(math.log10(peak) / 3)
        return values / 10.0**power, f"1e{power}{unit}"
    fitting = [name for name, size in _EDF_UNITS.items() if peak * volts / size <= _LARGEST]
    own = [name for name in fitting if math.isclose(_EDF_UNITS[name], volts) and peak >= _SMALLEST]
    name = [*own, *fitting, "V"][0]
    return values * (volts / _EDF_UNITS[name]), name
