"""The UHD front end: gr-uhd's source and sink, with timed bursts."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pmt
from gnuradio import gr, uhd

from flowgraphs.radio import checks
from flowgraphs.radio.burst_source import LENGTH_TAG, BurstSource
from flowgraphs.radio.stage import NO_TIMED_TRANSMIT, RadioStage
from flowgraphs.radio.timebase import Timebase
from flowgraphs.radio.transceiver import RX_BUFFER_S
from mac.radio import RadioError

_REPORTS, _EVENTS = pmt.intern("async_msgs"), pmt.intern("event_code")
_TIME_ERROR, _UNDERFLOW = pmt.intern("time_error"), pmt.intern("underflow")
_TX_BUFFER_S = 0.04  # so much can be modulated ahead, to ride out a stall


class UhdDevice:
    """The clock of `usrp`, a UHD source, and `bursts`, the tagged stream for its sink."""

    def __init__(self, usrp: Any, fail: Callable[[str], None]) -> None:
        self._usrp = usrp
        self.timebase = Timebase(usrp.get_samp_rate())
        usrp.set_min_output_buffer(round(RX_BUFFER_S * self.timebase.rate_hz))
        self.bursts = BurstSource(self.timebase, fail)
        self.bursts.set_min_output_buffer(round(_TX_BUFFER_S * self.timebase.rate_hz))

    def now(self) -> int:
        time = self._usrp.get_time_now()
        return self.timebase.from_split(time.get_full_secs(), time.get_frac_secs())

    def send(self, time: int, length: int, pieces: Iterator[np.ndarray]) -> None:
        self.bursts.send(time, length, pieces)


class LateReports(gr.basic_block):
    """Picks the time errors and underflows out of a USRP sink's `async_msgs`."""

    def __init__(self, timebase: Timebase, report: Callable[[int | None, bool], None]) -> None:
        gr.basic_block.__init__(self, name="late reports", in_sig=None, out_sig=None)
        self._timebase, self._report = timebase, report
        self.message_port_register_in(_REPORTS)
        self.set_msg_handler(_REPORTS, self._handle)

    def _handle(self, message: Any) -> None:
        fields = pmt.cdr(message)
        events = pmt.dict_ref(fields, _EVENTS, pmt.PMT_NIL)
        ran_dry = pmt.list_has(events, _UNDERFLOW)
        if not (ran_dry or pmt.list_has(events, _TIME_ERROR)):
            return
        time = pmt.dict_ref(fields, pmt.intern("time_spec"), pmt.PMT_NIL)
        if pmt.is_null(time):
            return self._report(None, ran_dry)
        seconds, fraction = pmt.to_long(pmt.car(time)), pmt.to_double(pmt.cdr(time))
        self._report(self._timebase.from_split(seconds, fraction), ran_dry)


class UhdFrontEnd(gr.top_block):
    """Opens and tunes a USRP and connects it to `stage`. `actual` is what it really set."""

    def __init__(self, stage: RadioStage, settings: dict[str, Any]) -> None:
        gr.top_block.__init__(self, "UHD front end")
        stream_args = settings["stream_args"]
        source = uhd.usrp_source(settings["args"], _stream(stream_args))
        # By default the rest of a burst that ran dry is sent when it comes, out of its slot.
        sink_args = _stream(f"underflow_policy=next_burst,{stream_args}")
        sink = uhd.usrp_sink(settings["args"], sink_args, LENGTH_TAG)
        name = _name(source)
        if name == "USRP1":
            raise RadioError(f"a USRP1 has no hardware clock, {NO_TIMED_TRANSMIT}")
        _select_references(source, settings)
        sides = {"rx": source, "tx": sink}
        for block in sides.values():  # first, because a new master clock disturbs the rest
            block.set_samp_rate(settings["sample_rate_hz"])
        for side, block in sides.items():
            _tune(block, side, settings)
        self.actual = {
            "name": name,
            "clock_source": source.get_clock_source(0),
            "time_source": source.get_time_source(0),
            **_read(source, "rx"),
            **_read(sink, "tx"),
        }
        self.device = UhdDevice(source, stage.fail)
        self._reports = LateReports(self.device.timebase, stage.report_late)
        self.connect(source, stage.samples)
        self.connect(self.device.bursts, sink)
        self.msg_connect(sink, "async_msgs", self._reports, "async_msgs")

    def close(self) -> None:
        self.stop()
        self.wait()


def _stream(args: str) -> Any:
    return uhd.stream_args(cpu_format="fc32", args=args, channels=[0])


def _name(usrp: Any) -> str:
    try:
        return usrp.get_usrp_info()["mboard_id"]
    except (
        LookupError,
        RuntimeError,
    ):  # UHD insists on a serial number, which not all devices have
        return "unnamed device"


def _select_references(usrp: Any, settings: dict[str, Any]) -> None:
    checks.choose(settings, "clock_source", usrp.get_clock_sources(0), usrp.set_clock_source)
    checks.choose(settings, "time_source", usrp.get_time_sources(0), usrp.set_time_source)
    if "ref_locked" in usrp.get_mboard_sensor_names(0):
        checks.wait_for_reference(
            settings, lambda: usrp.get_mboard_sensor("ref_locked", 0).to_bool()
        )


def _tune(block: Any, side: str, settings: dict[str, Any]) -> None:
    checks.choose(settings, f"{side}_antenna", block.get_antennas(), block.set_antenna)
    # With an offset of 0 given, UHD would drop the one that some daughterboards choose themselves.
    offset = [settings["lo_offset_hz"]] if settings["lo_offset_hz"] else []
    block.set_center_freq(uhd.tune_request(settings["frequency_hz"], *offset), 0)
    if settings["bandwidth_hz"]:
        block.set_bandwidth(settings["bandwidth_hz"], 0)
    gains = block.get_gain_range(0)
    block.set_gain(checks.gain(settings, f"{side}_gain_db", gains.start(), gains.stop()), 0)


def _read(block: Any, side: str) -> dict[str, Any]:
    gains = block.get_gain_range(0)
    return {
        f"{side}_gains_db": [gains.start(), gains.stop()],
        f"{side}_sample_rate_hz": block.get_samp_rate(),
        f"{side}_frequency_hz": block.get_center_freq(0),
        f"{side}_gain_db": block.get_gain(0),
        f"{side}_antenna": block.get_antenna(0),
        f"{side}_bandwidth_hz": block.get_bandwidth(0),
    }
