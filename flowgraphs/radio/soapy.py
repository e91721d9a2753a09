"""The SoapySDR front end: a device with hardware time, driven from Python."""

from functools import partial
from typing import Any

import SoapySDR
from gnuradio import gr
from SoapySDR import SOAPY_SDR_CF32, SOAPY_SDR_RX, SOAPY_SDR_TX

from flowgraphs.radio import checks
from flowgraphs.radio.soapy_clock import SoapyClock
from flowgraphs.radio.soapy_streams import SoapySource, SoapyTransmitter
from flowgraphs.radio.stage import NO_TIMED_TRANSMIT, RadioStage
from flowgraphs.radio.timebase import Timebase
from flowgraphs.radio.transceiver import RX_BUFFER_S
from mac.radio import RadioError

_SYNTHESISER_ERROR = 2e-8
_SIDES = {"rx": SOAPY_SDR_RX, "tx": SOAPY_SDR_TX}


class SoapyFrontEnd(gr.top_block):
    """Opens and tunes a device and connects it to `stage`. `actual` is what it really set."""

    def __init__(self, stage: RadioStage, settings: dict[str, Any]) -> None:
        gr.top_block.__init__(self, "SoapySDR front end")
        self._sdr = sdr = SoapySDR.Device(settings["args"])
        _require_timed_duplex(sdr)
        _select_references(sdr, settings)
        for direction in _SIDES.values():  # first, because a new master clock disturbs the rest
            sdr.setSampleRate(direction, 0, settings["sample_rate_hz"])
        for side in _SIDES:
            _tune(sdr, side, settings)
        self.actual = {
            "name": sdr.getHardwareKey(),
            "clock_source": sdr.getClockSource(),
            "time_source": sdr.getTimeSource(),
            **_read(sdr, "rx"),
            **_read(sdr, "tx"),
        }
        stream_args = SoapySDR.KwargsFromString(settings["stream_args"])
        self._streams = rx, tx = [
            sdr.setupStream(direction, SOAPY_SDR_CF32, [0], stream_args)
            for direction in _SIDES.values()
        ]
        asked_hz, rate_hz = settings["sample_rate_hz"], self.actual["rx_sample_rate_hz"]
        # A LimeSDR reports its synthesiser's rate, but makes time stamps with the one asked for.
        timebase = Timebase(
            asked_hz if abs(rate_hz / asked_hz - 1) < _SYNTHESISER_ERROR else rate_hz
        )
        clock = SoapyClock(sdr, timebase)
        self.device = SoapyTransmitter(sdr, tx, clock, stage, settings["lead"])
        self._source = SoapySource(sdr, rx, clock, stage)
        self._source.set_min_output_buffer(round(RX_BUFFER_S * timebase.rate_hz))
        self.connect(self._source, stage.samples)

    def start(self) -> None:
        for stream in self._streams:
            if code := self._sdr.activateStream(stream):
                raise RadioError(f"the device did not start streaming: {SoapySDR.errToStr(code)}")
        self.device.start()
        super().start()

    def close(self) -> None:
        self.stop()
        self.device.close()
        self.wait()
        for stream in self._streams:
            self._sdr.deactivateStream(stream)
            self._sdr.closeStream(stream)
        self._sdr.close()


def _require_timed_duplex(sdr: Any) -> None:
    name = sdr.getHardwareKey()
    if not (sdr.getNumChannels(SOAPY_SDR_TX) and sdr.getNumChannels(SOAPY_SDR_RX)):
        raise RadioError(f"the device ({name}) does not both transmit and receive")
    if not sdr.hasHardwareTime():
        raise RadioError(f"the device ({name}) has no hardware time, {NO_TIMED_TRANSMIT}")
    if not sdr.getFullDuplex(SOAPY_SDR_TX, 0):
        raise RadioError(f"the device ({name}) cannot keep receiving while it transmits")


def _select_references(sdr: Any, settings: dict[str, Any]) -> None:
    checks.choose(settings, "clock_source", sdr.listClockSources(), sdr.setClockSource)
    checks.choose(settings, "time_source", sdr.listTimeSources(), sdr.setTimeSource)
    if "ref_locked" in sdr.listSensors():
        checks.wait_for_reference(settings, lambda: sdr.readSensor("ref_locked") == "true")


def _tune(sdr: Any, side: str, settings: dict[str, Any]) -> None:
    channel = _SIDES[side], 0
    select = partial(sdr.setAntenna, *channel)
    checks.choose(settings, f"{side}_antenna", sdr.listAntennas(*channel), select)
    _set_frequency(sdr, channel, settings["frequency_hz"], settings["lo_offset_hz"])
    if settings["bandwidth_hz"]:
        # A LimeSDR's transmit filter starts at 5 MHz.
        narrowest_hz = min((each.minimum() for each in sdr.getBandwidthRange(*channel)), default=0)
        sdr.setBandwidth(*channel, max(settings["bandwidth_hz"], narrowest_hz))
    if sdr.hasGainMode(*channel):  # automatic gain would move the noise floor from slot to slot
        sdr.setGainMode(*channel, False)
    gains = sdr.getGainRange(*channel)
    gain_db = checks.gain(settings, f"{side}_gain_db", gains.minimum(), gains.maximum())
    sdr.setGain(*channel, gain_db)


def _set_frequency(sdr: Any, channel: tuple[int, int], carrier_hz: float, offset_hz: float) -> None:
    """Some drivers ignore an offset, and others have no second stage to make up for it."""
    sdr.setFrequency(*channel, carrier_hz, {"OFFSET": str(offset_hz)} if offset_hz else {})
    if offset_hz:
        stages = sdr.listFrequencies(*channel)
        moved_hz = sdr.getFrequency(*channel, stages[0]) - carrier_hz if len(stages) > 1 else 0
        if abs(moved_hz) < abs(offset_hz) / 2:
            raise RadioError("this device's driver cannot apply radio.lo_offset_hz; set it to 0")


def _read(sdr: Any, side: str) -> dict[str, Any]:
    channel = _SIDES[side], 0
    gains = sdr.getGainRange(*channel)
    return {
        f"{side}_gains_db": [gains.minimum(), gains.maximum()],
        f"{side}_sample_rate_hz": sdr.getSampleRate(*channel),
        f"{side}_frequency_hz": sdr.getFrequency(*channel),
        f"{side}_gain_db": sdr.getGain(*channel),
        f"{side}_antenna": sdr.getAntenna(*channel),
        f"{side}_bandwidth_hz": sdr.getBandwidth(*channel),
    }
