"""Which of a source's channels are EEG, and what their labels say about the electrodes."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from monitor.base.chunk import MAX_CHANNELS, MIN_RATE_HZ, Layout, LeftOut
from monitor.base.errors import UserError
from monitor.base.montage import is_scalp_montage
from monitor.base.text import brief_list

# Each pattern is matched against the words of a label, joined by spaces and in lower case.
_NOT_EEG = {
    reason: re.compile(rf"\b(?:{pattern})\b")
    for reason, pattern in {
        "contact quality": r"cq|eq|hsi|quality|imp|impedance|contact quality|is good|head ?band on",
        "timestamp": r"time|times|timestamps?|time stamps?|date|datetime|unix|utc|clock|"
        r"secs?|seconds|elapsed|^t$|^t m?s$|^ms$",
        "counter": r"counter|count|index|idx|seq|sequence|packet|package|^samples?(?: n\w*)?$|"
        r"^(?:id|n|no|row|frame|epoch)$|^unnamed \d+$|interpolated",
        "trigger or marker": r"trig|triggers?|trg|stim|stimulus|^sti \d+|status|markers?|mark|^mk$|"
        r"events?|annotations?|sync|ttl|photic|^pho$|digital|^(?:label|class|target|seizure)$",
        "ECG": r"e[ck]g[lr]?|^hr$|heart|pulse rate|^pr$|ppg|pleth",
        "EOG": r"[hvlri]?eog[a-z]{0,2}|^[lr]oc$",
        "EMG": r"emg[a-z]*|chin",
        "motion": r"acc[xyz]?|accel[a-z]*|gyr[xyz]?|gyro[a-z]*|mag[xyz]|magnetometer|mot|motion|"
        r"quat[a-z]*|position",
        "auxiliary input": r"aux|analog|^(?:pol )?dc \d+|ergo|not used|^other\b|battery|^vns$|"
        r"resp[a-z]*|airflow|thorax|abdomen|snore|temp|temperature|s[pa]o 2|et ?co 2|gsr|eda",
        "derived band power": r"^(?:delta|theta|alpha|beta|gamma) (?:tp|af) \d+$|^pow\b",
    }.items()
}
_DEPTH_OR_SENSOR = re.compile(r"(.*\b(?:acc|temp|mot|[lr]oc))[ _']?\d+", re.I)
_MAX_SENSOR_AXES = 3
_NOT_EEG_TYPES = re.compile(
    r"e[ckom]g|ekg|[hv]eog|stim|trig.*|markers?|misc|aux|acc.*|gyro.*|resp.*|ppg|gsr|temp.*|"
    r"counter|time.*|audio|eye.*|pupil|sysclock|adc|dac|other|bio|mag|grad|impedance"
)
_NOT_VOLTAGES = {
    "%",
    "bpm",
    "g",
    "mg",
    "degc",
    "c",
    "°c",
    "boolean",
    "s",
    "ms",
    "µs",
    "ohm",
    "kohm",
}


@dataclass(frozen=True)
class Channel:
    """A channel as its source describes it."""

    label: str
    rate_hz: float
    unit: str = ""
    kind: str = ""
    objection: str = ""
    """The reader's own reason to leave it out."""


def _words(label: str) -> str:
    return " ".join(re.findall(r"[^\W\d_]+|\d+", label)).lower()


def not_eeg_by_label(label: str) -> str:
    """What the label says the channel is instead of EEG, or ""."""
    spellings = {_words(label), _words(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", label))}
    matches = (why for why, rule in _NOT_EEG.items() if any(map(rule.search, spellings)))
    return next(matches, "")


def _depth_contacts(labels: Sequence[str]) -> set[str]:
    """Labels that look like sensors, but come in a row too long for one: a depth electrode."""
    shafts = {label: m[1].lower() for label in labels if (m := _DEPTH_OR_SENSOR.fullmatch(label))}
    sizes = Counter(shafts.values())
    return {label for label, shaft in shafts.items() if sizes[shaft] > _MAX_SENSOR_AXES}


def _why_not_eeg(channel: Channel, on_scalp: bool, contacts: set[str]) -> str:
    by_label = "" if channel.label in contacts else not_eeg_by_label(channel.label)
    if reason := by_label or channel.objection:
        return reason
    if _NOT_EEG_TYPES.fullmatch(channel.kind.strip().lower()):
        return f"its type is {channel.kind}"
    if channel.unit.strip().lower() in _NOT_VOLTAGES:
        return f"its unit is {channel.unit}"
    if on_scalp and channel.label.strip() and not any(map(str.isalpha, channel.label)):
        return "a spare input: the other channels are named for scalp sites"
    return ""


def _unique_labels(channels: Sequence[Channel]) -> list[str]:
    labels: dict[str, None] = {}
    for position, channel in enumerate(channels, 1):
        label = channel.label.strip() or f"Ch{position}"
        while label in labels:
            label += f"#{position}"
        labels[label] = None
    return list(labels)


def _find(name: str, labels: list[str]) -> int:
    for same in (str, str.casefold):
        if hits := [i for i, label in enumerate(labels) if same(label) == same(name)]:
            return hits[0]
    if name.isdecimal() and len(name) < 9 and 1 <= int(name) <= len(labels):
        return int(name) - 1
    raise UserError(f"there is no channel {name!r}; --channels can name {brief_list(labels, 24)}")


def choose_channels(
    channels: Sequence[Channel], wanted: Sequence[str] | None
) -> tuple[list[int], Layout]:
    """The positions of the channels to analyse, and their layout.

    Channels that the user names are taken whatever they look like. Where rates are mixed, the
    most common rate among the EEG channels is used.
    """
    if not channels:
        raise UserError("it holds no signals")
    labels = _unique_labels(channels)
    if wanted is None:
        on_scalp, contacts = is_scalp_montage(labels), _depth_contacts(labels)
        reasons = [_why_not_eeg(channel, on_scalp, contacts) for channel in channels]
    else:
        named = {_find(name, labels) for name in wanted}
        reasons = ["" if i in named else "not in --channels" for i in range(len(channels))]
    rates = Counter(c.rate_hz for c, reason in zip(channels, reasons, strict=True) if not reason)
    if not rates:
        found = [f"{label} ({reason})" for label, reason in zip(labels, reasons, strict=True)]
        raise UserError(f"no EEG signals among {brief_list(found)}; name one with --channels")
    if wanted is not None and len(rates) > 1:
        mixed = brief_list([f"{rate:g} Hz" for rate in rates])
        raise UserError(f"--channels names channels of different rates ({mixed}); name one rate's")
    rate_hz = max(rates, key=lambda rate: (rate >= MIN_RATE_HZ, rates[rate], rate))
    for i, channel in enumerate(channels):
        if not reasons[i] and channel.rate_hz != rate_hz:
            reasons[i] = f"its rate is {channel.rate_hz:g} Hz, not {rate_hz:g} Hz"
    used = [i for i, reason in enumerate(reasons) if not reason]
    if len(used) > MAX_CHANNELS:
        raise UserError(
            f"{len(used)} channels exceed the limit of {MAX_CHANNELS}; choose some with --channels"
        )
    return used, Layout(
        labels=tuple(labels[i] for i in used),
        rate_hz=rate_hz,
        units=tuple(channels[i].unit for i in used),
        left_out=tuple(LeftOut(labels[i], why) for i, why in enumerate(reasons) if why),
    )
