"""The acknowledgements that the access point still has to put into its control bursts."""

COPIES = 2  # of each, because a control burst may be lost


class OwedAcknowledgements:
    """A control burst has room for only a few, so the stations take turns."""

    def __init__(self) -> None:
        self._copies: dict[int, int] = {}  # by station, the longest owed first

    def owe(self, station: int) -> None:
        self._copies[station] = COPIES

    def take(self, most: int) -> list[int]:
        """The stations for one control burst. First copies come before second ones."""
        stations = sorted(self._copies, key=lambda station: -self._copies[station])[:most]
        for station in stations:
            copies = self._copies.pop(station) - 1
            if copies:
                self._copies[station] = copies
        return stations
