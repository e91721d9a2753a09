"""The settings of a device that follow the sample rate, and those that cannot work at it."""

import math

from dmw.config.problems import KeyProblem
from dmw.config.radio import AUTO, DeviceConfig, pairs
from sim_backend.virtual_radio.delays import usual_delay_samples

SIGNAL_WIDTH = 52 / 64  # of the sample rate: the subcarriers that are used
FILTER_WIDTH = 1.25  # of the sample rate, so that the outer subcarriers lose little
DAUGHTERBOARD_HZ = 40e6  # the fixed filters of an SBX or UBX
PACKET_S, LARGEST_PACKET = 0.0004, 2040  # smaller packets arrive sooner, and cost CPU time
PLUTO_EARLIEST_BLOCKS = 8
MOST_OFFSET = 0.025  # of the sample rate: the carrier offset that the receiver follows
PLUTOS_APART_PPM, OTHERS_APART_PPM = 40, 5  # how far two radios' own oscillators can differ
_SUBCARRIER = 1 / 64
_BLADERF_MESSAGE, _BLADERF_BUFFER = 2048, 4096  # samples; the second is the driver's default


def resolved(device: DeviceConfig, rate_hz: float) -> DeviceConfig:
    """With a number for each `auto`, and with `base_args` beneath `args`."""
    offset_hz = _offset_hz(device, rate_hz)
    bandwidth_hz = device.bandwidth_hz
    if bandwidth_hz == AUTO:
        bandwidth_hz = FILTER_WIDTH * rate_hz + 2 * abs(offset_hz)
    packet = min(max(round(PACKET_S * rate_hz), 100), LARGEST_PACKET)
    changes = {
        "args": _all_args(device),
        "base_args": "",
        "stream_args": device.stream_args.replace(f"spp={AUTO}", f"spp={packet}"),
        "bandwidth_hz": bandwidth_hz,
        "lo_offset_hz": offset_hz,
        "block_samples": block_samples(device),
        "tx_delay_samples": tx_delay_samples(device, rate_hz),
    }
    return device.model_copy(update=changes)


def check(device: DeviceConfig, rate_hz: float) -> None:
    """Raises KeyProblem for a filter or oscillator in the signal, or a lead that no burst has."""
    offset_hz, signal_hz = abs(_offset_hz(device, rate_hz)), SIGNAL_WIDTH * rate_hz
    signal = f"at {rate_hz / 1e6:g} MS/s the signal is {signal_hz / 1e6:.3g} MHz wide"
    if 0 < offset_hz < signal_hz / 2 + _SUBCARRIER * rate_hz:
        raise KeyProblem(
            "radio.lo_offset_hz",
            f"{signal}, so {offset_hz / 1e6:g} MHz puts the oscillator's leakage into it; "
            f"set it to auto, to 0, or to {rate_hz / 1e6:g} MHz or more",
        )
    if isinstance(width_hz := device.bandwidth_hz, float) and width_hz < signal_hz + 2 * offset_hz:
        beside = f" and lies {offset_hz / 1e6:g} MHz from the oscillator" * bool(offset_hz)
        raise KeyProblem(
            "radio.bandwidth_hz",
            f"{signal}{beside}, so a filter of {width_hz / 1e6:g} MHz cuts into it; set it to "
            f"auto, or to {(FILTER_WIDTH * rate_hz + 2 * offset_hz) / 1e6:g} MHz",
        )
    if block := _whole(pairs(_all_args(device)), "timestamp_every", 0):
        longest_s = (PLUTO_EARLIEST_BLOCKS - 1) * block / rate_hz  # its clock moves in blocks
        if device.lead > longest_s:
            enough = 2 ** math.ceil(math.log2(2 * device.lead * rate_hz / PLUTO_EARLIEST_BLOCKS))
            longer = pairs(device.base_args) | {"timestamp_every": str(enough)}
            raise KeyProblem(
                "radio.lead",
                f"at {rate_hz / 1e6:g} MS/s a Pluto takes a burst at most {longest_s * 1e3:.2g} ms "
                "ahead, so every burst would be late; lower it, or set radio.base_args to "
                + ",".join(f"{key}={value}" for key, value in longer.items()),
            )


def cautions(device: DeviceConfig, rate_hz: float) -> list[str]:
    """Describe the settings that may work in a rehearsal, and fail on the air."""
    found = []
    if device.driver == "uhd" and device.rx_antenna == "TX/RX":
        found.append(
            "radio.rx_antenna is TX/RX, but UHD switches the receiver to RX2 while it sends, and "
            "during radio.lead_in. Receive on RX2, with an antenna or cable of its own."
        )
    apart_ppm = PLUTOS_APART_PPM if "plutosdr" in _all_args(device) else OTHERS_APART_PPM
    offset_hz = apart_ppm * 1e-6 * (device.frequency_hz or 0)
    if device.clock_source in (None, "internal") and offset_hz > MOST_OFFSET * rate_hz:
        found.append(
            f"Two such radios can be {apart_ppm} ppm apart, which is {offset_hz / 1e3:.0f} kHz at "
            f"radio.frequency_hz, and the receiver follows {MOST_OFFSET * rate_hz / 1e3:.0f} kHz. "
            f"If a station finds no access point, raise phy.sample_rate above "
            f"{offset_hz / MOST_OFFSET / 1e6:.2g} MS/s, lower the frequency, or share a reference."
        )
    return found


def busy_around(device: DeviceConfig, rate_hz: float) -> tuple[int, int]:
    """The samples after and before a burst for which a device needs room between hand-overs."""
    block, leading = block_samples(device), round(device.lead_in * rate_hz)
    return (block + device.tail_samples if block or leading else 0), leading


def tx_delay_samples(device: DeviceConfig, rate_hz: float) -> int:
    """The key's number, or the usual delay of the device that it names."""
    delay = device.tx_delay_samples
    return usual_delay_samples(delay, rate_hz) if isinstance(delay, str) else delay


def block_samples(device: DeviceConfig) -> int:
    """`auto` reads a Pluto's or a bladeRF's from the arguments, and is 0 for others."""
    if isinstance(device.block_samples, int):
        return device.block_samples
    args, stream_args = pairs(_all_args(device)), pairs(device.stream_args)
    if "buflen" in stream_args or args.get("driver") == "bladerf":
        messages = math.ceil(_whole(stream_args, "buflen", _BLADERF_BUFFER) / _BLADERF_MESSAGE)
        return messages * _BLADERF_MESSAGE
    return _whole(args, "timestamp_every", 0)


def _all_args(device: DeviceConfig) -> str:
    own = pairs(device.args)
    base = [f"{key}={value}" for key, value in pairs(device.base_args).items() if key not in own]
    return ",".join(filter(None, [device.args, *base]))


def _offset_hz(device: DeviceConfig, rate_hz: float) -> float:
    """`auto` is twice the rate, as far as the filters have room. 0 is better than in the band."""
    if not isinstance(device.lo_offset_hz, str):
        return device.lo_offset_hz
    offset_hz = min(2 * rate_hz, (DAUGHTERBOARD_HZ - SIGNAL_WIDTH * rate_hz) / 2)
    return offset_hz if offset_hz > rate_hz / 2 else 0.0


def _whole(arguments: dict[str, str], key: str, default: int) -> int:
    value = arguments.get(key, str(default))
    if not value.isdecimal():
        raise KeyProblem("radio", f"{key}={value} in its arguments is not a whole number")
    return int(value)
