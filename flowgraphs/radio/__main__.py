"""The radio flowgraph's process. The MAC's hello names the device."""

from typing import Any

from flowgraphs.process import serve
from flowgraphs.radio import checks, latency
from flowgraphs.radio.stage import RadioStage
from mac.radio import RadioError


class DeviceStage(RadioStage):
    def __init__(self) -> None:
        super().__init__()
        self._front_end: Any = None

    def on_hello(self, settings: dict[str, Any]) -> dict[str, Any]:
        if self._front_end:
            raise RadioError("this flowgraph has its device open already; start another")
        try:
            front_end = _front_end(settings["driver"])(self, settings)
        except RadioError:
            raise
        except (RuntimeError, ValueError, LookupError) as error:  # what the drivers throw
            reason = " ".join(str(error).split())
            raise RadioError(
                f"cannot open the {settings['driver']} device {settings['args']!r}: {reason}\n"
                "Check its power and cable, radio.args, and that no other program has it open."
            ) from None
        checks.read_back(settings, front_end.actual)
        self.device = front_end.device
        latency.tune_interpreter()
        front_end.start()
        self._front_end = front_end
        return super().on_hello(settings) | {"device": front_end.actual}

    def stop(self) -> bool:
        super().stop()
        front_end, self._front_end = self._front_end, None
        if front_end:
            front_end.close()
        return True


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
    serve(lambda: [DeviceStage()])
