"""The radio flowgraph's process. The MAC's hello names the device."""

import threading
import time
from typing import Any

from flowgraphs.process import serve
from flowgraphs.radio import checks, latency
from flowgraphs.radio.stage import RadioStage
from mac.radio import RadioError
from mac.wire.messages import TAKES_AHEAD

_RETRY_S = 4.0  # an N210 or X310 that was not closed stays hidden for up to 3 s
_PAUSE_S = 0.5
_CLOSE_S = 4.0  # a Pluto's driver takes a second to end each stream


class DeviceStage(RadioStage):
    def __init__(self) -> None:
        super().__init__()
        self._front_end: Any = None
        self._stopping = threading.Event()

    def on_hello(self, settings: dict[str, Any]) -> dict[str, Any]:
        if self._front_end:
            raise RadioError("this flowgraph has its device open already; start another")
        front_end = self._open(settings)
        checks.read_back(settings, front_end.actual)
        self.device = front_end.device
        latency.tune_interpreter()
        front_end.start()
        self._front_end = front_end
        # Not in Companion, where bursts sent ahead would bypass a block that works on batches.
        return super().on_hello(settings) | {"device": front_end.actual, TAKES_AHEAD: True}

    def stop(self) -> bool:
        self._stopping.set()
        super().stop()
        if self._front_end:
            self._front_end.close()
            # UHD has no call that closes a device: it does so when the last reference goes.
            self._front_end = None
            del self.device
        return True

    def _open(self, settings: dict[str, Any]) -> Any:
        deadline = time.monotonic() + _RETRY_S
        while True:
            try:
                return _front_end(settings["driver"])(self, settings)
            except RadioError:
                raise
            except (RuntimeError, ValueError, LookupError) as error:  # what the drivers throw
                reason = " ".join(str(error).split())
            if time.monotonic() > deadline or self._stopping.wait(_PAUSE_S):
                raise RadioError(
                    f"cannot open the {settings['driver']} device {settings['args']!r}: {reason}"
                )


def _front_end(driver: str) -> Any:
    """Only the driver in use has to be installed."""
    try:
        if driver == "uhd":
            from flowgraphs.radio.uhd import UhdFrontEnd

            return UhdFrontEnd
        from flowgraphs.radio.soapy import SoapyFrontEnd

        return SoapyFrontEnd
    except ImportError as error:
        raise RadioError(f"{error}. `dmw doctor` says what to install.") from None


if __name__ == "__main__":
    serve(lambda: [DeviceStage()], _CLOSE_S)
