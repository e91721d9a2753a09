"""What a column's name says about it."""

import re

from dmw.traces.cells import words

SNR = re.compile(r"si?nr|cinr|snir", re.IGNORECASE)

_TIME = re.compile(r"t|ts|sec(ond)?s?|elapsed|date|epoch|zeit|\w*time(stamp)?s?")
_TIME_UNIT = re.compile(r"[mun]s|[mun]sec|millis|micros|nanos|(milli|micro|nano)seconds")
_UNIT = re.compile(r"db(m|w|fs|[uμ]v)?|m?w|lin(ear)?|s|μs|sec(ond)?s?|" + _TIME_UNIT.pattern)
_COUNTER = re.compile(r"n|i|no|id|idx|index|row|sample|frame|slot|seq|unnamed")
_POWER = re.compile(r"rssi?|rsrp|rscp|dbm|rxlev|rxpower")
_OTHER = {"rsrq", "noise", "cqi", "mcs"}
_TITLE = {"log", "trace", "survey", "measurements", "data", "test", "of", "from", "for", "over"}
_IDENTITY = r"(id|no|nr|num|number|name|idx|index|mac|ip|eui|addr|address)*"
_STATION = re.compile(
    r"(station|sta|ue|imsi|client|device|dev|user|peer|phone|vehicle|sensor|mote|link|flow|src|dst|dest"
    r"|source|destination|sender|receiver|transmitter|(tx|rx)(?=.)|(?<=.)node)+" + _IDENTITY
)
_LABEL = re.compile(
    r"(node|mac|addr|address|host|rnti|cell|pci|b?ssid|ap|gateway|antenna|ant|chain|channel|band"
    r"|radio|carrier|beam|run|seed|trial|direction|dir|tx|rx|from|to|ta|sa|name|\w*id)" + _IDENTITY
)


def parts(name: str) -> list[str]:
    """
    >>> parts("sinrLinear"), parts("RxPower (dBm)"), parts("SNRdB")
    (['sinr', 'linear'], ['rx', 'power', 'dbm'], ['snr', 'db'])
    """
    name = re.sub(r"dB(m?)", r" db\1 ", name)
    return words(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))


def without_unit(name: str) -> str:
    """The name's words, joined, apart from a unit at its end.

    >>> without_unit("RSSI (dBm)"), without_unit("Rx power in mW"), without_unit("SNR (up)")
    ('rssi', 'rxpower', 'snrup')
    """
    found = parts(re.sub(r"dB[^\W_]*|mW\b", lambda unit: f" {unit[0].lower()}", name))
    if found and _UNIT.fullmatch(found[-1]):
        found.pop()
        if found[-1:] == ["in"]:
            found.pop()
    return "".join(found)


def is_time(name: str) -> bool:
    first = words(name)[:2] + parts(name)[:1]
    return any(map(_TIME.fullmatch, first)) or _TIME_UNIT.fullmatch(name.lower()) is not None


def is_counter(name: str) -> bool:
    return any(map(_COUNTER.fullmatch, words(name)[:2]))


def is_power(name: str) -> bool:
    return not SNR.search(name) and any(map(_POWER.fullmatch, words(name) + parts(name)))


def is_other_quantity(name: str) -> bool:
    """Something that radios measure beside the SNR."""
    return is_power(name) or (not SNR.search(name) and bool(_OTHER & set(parts(name))))


def is_title(name: str) -> bool:
    return " " in name.strip() and bool(_TITLE & set(words(name)))


def is_station(name: str) -> bool:
    """Such a column tells links apart wherever it changes."""
    return _STATION.fullmatch("".join(words(name))) is not None


def is_label(name: str) -> bool:
    """Such a column may tell links apart, or follow one link from cell to cell."""
    return _LABEL.fullmatch("".join(words(name))) is not None
