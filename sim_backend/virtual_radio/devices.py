"""The habits of each real device, as arguments for the virtual radio.

docs/radio-keys.md says what each argument does.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

Arguments = dict[str, str | float]


class Habits(NamedTuple):
    """No figure was measured on hardware."""

    from_source: Arguments  # read in the driver's source
    assumed: Arguments


def habits(device: str, given: Mapping[str, str]) -> Habits:
    """`given` has the device and stream arguments, on which buffers and blocks depend."""
    return _DEVICES[device](given)


def _generic(given: Mapping[str, str]) -> Habits:
    return Habits({}, {})


def _b2xx(given: Mapping[str, str]) -> Habits:
    """UHD's b200_impl.cpp, b200_io_impl.cpp, b200_regs.hpp and ad9361_ctrl.hpp."""
    fifo_samples = 33_000  # in the FPGA
    from_source: Arguments = {
        "name": "B200",
        "tx_gains_db": "0:89.75:0.25",
        "rx_gains_db": "0:76:1",
        "frequencies_hz": "50e6:6e9:1",
        "rates_hz": "62.5e3:61.44e6",
        "master_clock_hz": 0,
        "shifts": 1,
        "rx_packet_samples": 2040,
        "buffer_seconds": 0,
        "buffer_packets": _number(given, "num_recv_frames", 16),
        "fifo_samples": fifo_samples,
        "tx_buffer_samples": fifo_samples + 2040 * _number(given, "num_send_frames", 16),
    }
    # Its transmitter is switched on for each burst. How long that takes is not documented.
    return Habits(from_source, _CALIBRATED | {"switch_on_seconds": 100e-6})


def _n2xx(given: Mapping[str, str]) -> Habits:
    """With an SBX, whose filters are fixed and wide. UHD's db_sbx_common.hpp, usrp2_impl.cpp."""
    from_source: Arguments = {
        "name": "N210",
        "tx_ports": "CAL:TX/RX",
        "rx_ports": "CAL:TX/RX:RX2",
        "tx_gains_db": "0:31.5:0.5",
        "rx_gains_db": "0:38:0.5",
        "frequencies_hz": "400e6:4.4e9:1",
        "tx_bandwidths_hz": "40e6:40e6",
        "rx_bandwidths_hz": "40e6:40e6",
        "shifts": 1,
        "rx_packet_samples": 363,
        "buffer_seconds": 0,
        "fifo_samples": _number(given, "recv_buff_size", 50e6) / 4,
    }
    # Its oscillator leaks 25 dB below a burst, if it is not calibrated.
    return Habits(from_source, _DISTORTED | {"lo_leakage_db": -37})


def _x3xx(given: Mapping[str, str]) -> Habits:
    """With an SBX, on gigabit Ethernet. UHD's x300_eth_mgr.cpp and x300_radio_control.cpp."""
    from_source, assumed = _n2xx(given)
    own: Arguments = {
        "name": "X310",
        "rx_gains_db": "0:37.5:0.5",
        "master_clock_hz": 200e6,
        "rx_packet_samples": 352,
        "fifo_samples": _number(given, "recv_buff_size", 2.45e6) / 4,
    }
    return Habits(from_source | own, assumed)


def _limesdr(given: Mapping[str, str]) -> Habits:
    """LimeSuite's lms7_device.cpp, Streamer.cpp and SoapyLMS7."""
    from_source: Arguments = {
        "name": "LimeSDR-USB",
        "tx_ports": "NONE:BAND2:BAND1",
        "rx_ports": "NONE:LB1:LB2:LNAH:LNAL:LNAW",
        "tx_gains_db": "-12:64",
        "rx_gains_db": "-12:61",
        "frequencies_hz": "0.1e6:3.8e9:1",
        "tx_bandwidths_hz": "5e6:130e6",
        "rx_bandwidths_hz": "1.4001e6:130e6",
        "rates_hz": "0.1e6:61.44e6",
        "master_clock_hz": 0,
        "rx_packet_samples": 1020,
        "tx_packet_samples": 1020,
        "buffer_seconds": 0,
        "fifo_samples": _number(given, "bufferLength", 4_194_304),
        "reports_overflow": 0,
    }
    return Habits(from_source, _CALIBRATED | {"clock_age_samples": 1020, "rate_error": 1e-8})


def _limesdr_mini(given: Mapping[str, str]) -> Habits:
    """LimeSuite's LimeSDR_mini.cpp."""
    from_source, assumed = _limesdr(given)
    own: Arguments = {
        "name": "LimeSDR-Mini",
        "tx_ports": "NONE:BAND1:BAND2:Auto",
        "rx_ports": "NONE:LNAH:LNAL_NC:LNAW:Auto",
        "frequencies_hz": "10e6:3.5e9:1",
        "rates_hz": "0.1e6:30.72e6",
    }
    return Habits(from_source | own, assumed)


def _bladerf(given: Mapping[str, str]) -> Habits:
    """A bladeRF 1 on USB 3. libbladeRF's streaming/sync.c and bladerf1.c, and SoapyBladeRF."""
    messages = math.ceil(_number(given, "buflen", 4096) / 2048)
    block = 2044 * messages  # each message has a header of four samples
    buffered = block * _number(given, "buffers", 32)
    from_source: Arguments = {
        "name": "bladerf1",
        "tx_ports": "TX",
        "rx_ports": "RX",
        "tx_gains_db": "17:73:1",
        "rx_gains_db": "-1:60:1",
        "frequencies_hz": "237.5e6:3.8e9:1",
        "tx_bandwidths_hz": "1.5e6:28e6",
        "rx_bandwidths_hz": "1.5e6:28e6",
        "rates_hz": "80e3:40e6",
        "master_clock_hz": 0,
        "block_samples": block,
        "rx_packet_samples": block,
        "buffer_seconds": 0,
        "fifo_samples": buffered,
        "tx_buffer_samples": buffered,
        "late_on_write": 1,
        "sends_late": 1,
    }
    return Habits(from_source, _CALIBRATED | {"filter_order": 6})


def _pluto(given: Mapping[str, str]) -> Habits:
    """SoapyPlutoSDR's branch sdr_gadget_timestamping, and its firmware."""
    block = _number(given, "timestamp_every", 0)
    from_source: Arguments = {
        "name": "ADALM-PLUTO",
        "tx_ports": "A",
        "rx_ports": "A_BALANCED",
        "tx_gains_db": "0:89:1",
        "rx_gains_db": "0:73:1",
        "rates_hz": "65.1e3:61.44e6",
        "master_clock_hz": 0,
        "timed": int(block > 0),
        "clock_readable": 0,
        "drops_silently": 1,
        "earliest_blocks": 8,
        "buffer_seconds": 0,
        "buffer_packets": 16,
    }
    if block:
        sizes = ("block_samples", "rx_packet_samples", "tx_packet_samples")
        from_source |= dict.fromkeys(sizes, block) | {"tx_buffer_samples": 16 * block}
    return Habits(from_source, _CALIBRATED)


def _number(given: Mapping[str, str], key: str, default: float) -> float:
    try:
        number = float(given.get(key, default))
    except ValueError:
        number = math.nan
    if not 0 <= number < math.inf:
        raise ValueError(f"{key}={given[key]} is not a number of 0 or more")
    return number


# The image of a burst is about 40 dB below it, which is where its SNR stops rising.
_DISTORTED: Arguments = {"iq_gain_db": 0.1, "iq_phase_degrees": 1, "phase_noise_hz": 2}
# A chip that calibrates itself: gentle filters, and a leak 40 dB below a burst.
_CALIBRATED: Arguments = _DISTORTED | {"filter_order": 3, "lo_leakage_db": -52}

_DEVICES = {
    "generic": _generic,
    "usrp-b2xx": _b2xx,
    "usrp-n2xx": _n2xx,
    "usrp-x3xx": _x3xx,
    "limesdr": _limesdr,
    "limesdr-mini": _limesdr_mini,
    "bladerf": _bladerf,
    "pluto": _pluto,
}
DEVICES = tuple(_DEVICES)
