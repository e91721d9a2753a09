"""One value that a survey has found."""

from typing import Any, NamedTuple


class Setting(NamedTuple):
    key: str  # dotted
    value: Any
    reason: str


def values(settings: list[Setting]) -> dict[str, Any]:
    return {setting.key: setting.value for setting in settings}
