"""For `dmw doctor`: a burst goes as far as a USRP's sink would be, and is decoded from there."""

import sys
import time
from types import SimpleNamespace

import numpy as np
from gnuradio import blocks, gr

import flowgraphs.radio.__main__  # noqa: F401  # all that a node loads
from dmw_phy import Receiver
from flowgraphs.radio.shaper import Shaper
from flowgraphs.radio.uhd import UhdDevice
from mac.radio import Transmit

_BURST = Transmit(time=1000, mcs=4, payload=bytes(range(100)))
_WAIT_S = 20.0


def _at_the_sink() -> np.ndarray:
    no_usrp = SimpleNamespace(get_samp_rate=lambda: 1e6, set_min_output_buffer=lambda _: None)
    device, sink, top = UhdDevice(no_usrp, print), blocks.vector_sink_c(), gr.top_block()
    shaper = Shaper(backoff_db=12, tail_samples=64, join_samples=0)
    length, deadline = shaper.length([_BURST]), time.monotonic() + _WAIT_S
    top.connect(device.bursts, sink)
    top.start()
    device.send(_BURST.time, length, shaper.pieces([_BURST]))
    while len(sink.data()) < length and time.monotonic() < deadline:
        time.sleep(0.01)
    top.stop()
    top.wait()
    return np.array(sink.data(), np.complex64)


def _decodes(samples: np.ndarray) -> bool:
    window = np.pad(samples, 64)
    (bursts,), _ = Receiver().listen(window, [len(window)])
    return [burst.payload for burst in bursts if burst.crc_ok] == [_BURST.payload]


if __name__ == "__main__":
    if not _decodes(_at_the_sink()):
        sys.exit("the burst did not decode")
