"""gr-ieee802-11's receiver and transmitter, wired and set as in its own PHY block."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec

import numpy as np
import pmt
from gnuradio import blocks, digital, fft, gr

from dmw_phy import grid
from mac.wire.ofdm import burst_samples

AVAILABLE = find_spec("ieee802_11") is not None

_LENGTH_TAG = "packet_len"
_SYNC_SAMPLES = 320
_FLUSH_SAMPLES = 4000
# The peer derives the sample clock's offset from the carrier's. The trials offset only the
# carrier, so it is told of a carrier frequency at which the two are unrelated.
_CARRIER_HZ, _BANDWIDTH_HZ = 1e15, 10e6
_DEADLINE_S = 20


def receive(samples: np.ndarray) -> tuple[list[bytes], float]:
    """The payloads that passed the CRC, and the CPU seconds of all threads while it ran."""
    import ieee802_11

    graph = gr.top_block()
    source = blocks.vector_source_c(np.pad(samples, (0, _FLUSH_SAMPLES)))
    delayed, product = blocks.delay(gr.sizeof_gr_complex, 16), blocks.multiply_cc()
    correlation, ratio = blocks.moving_average_cc(48, 1, 4000), blocks.divide_ff()
    short, long = ieee802_11.sync_short(0.56, 2), ieee802_11.sync_long(_SYNC_SAMPLES)
    decoder, store = ieee802_11.decode_mac(), blocks.message_debug()
    graph.connect(source, delayed, short, long)
    graph.connect(source, product, correlation, (short, 1))
    graph.connect(delayed, blocks.conjugate_cc(), (product, 1))
    graph.connect(correlation, blocks.complex_to_mag(), ratio, (short, 2))
    graph.connect(
        source, blocks.complex_to_mag_squared(), blocks.moving_average_ff(64, 1, 4000), (ratio, 1)
    )
    graph.connect(short, blocks.delay(gr.sizeof_gr_complex, _SYNC_SAMPLES), (long, 1))
    graph.connect(
        long,
        blocks.stream_to_vector(gr.sizeof_gr_complex, grid.FFT_SAMPLES),
        fft.fft_vcc(grid.FFT_SAMPLES, True, [], True),
        ieee802_11.frame_equalizer(ieee802_11.LS, _CARRIER_HZ, _BANDWIDTH_HZ, False, False),
        decoder,
    )
    graph.msg_connect(decoder, "out", store, "store")
    began = time.process_time()
    graph.run()
    seconds = time.process_time() - began
    messages = (store.get_message(index) for index in range(store.num_messages()))
    return [bytes(pmt.u8vector_elements(pmt.cdr(message))) for message in messages], seconds


@contextmanager
def _quiet() -> Iterator[None]:
    """Keep what the blocks print out of the table."""
    saved = os.dup(1)
    with open(os.devnull, "w") as nowhere:
        os.dup2(nowhere.fileno(), 1)
    try:
        yield
    finally:
        os.dup2(saved, 1)
        os.close(saved)


@_quiet()
def transmit(psdus: list[bytes], mcs: int) -> np.ndarray:
    """bursts[psdu, sample], for PSDUs of one length.

    The peer leaves training symbols and pilots to the flowgraph, so they come from our tables.
    """
    import ieee802_11

    graph = gr.top_block()
    mapper = ieee802_11.mapper(ieee802_11.Encoding(mcs))
    mux, sink = (
        blocks.tagged_stream_mux(gr.sizeof_gr_complex, _LENGTH_TAG, 1),
        blocks.vector_sink_c(),
    )
    header = [
        digital.packet_headergenerator_bb(ieee802_11.signal_field().formatter(), _LENGTH_TAG),
        digital.chunks_to_symbols_bc([-1, 1]),
    ]
    data = ieee802_11.chunks_to_symbols()
    preamble = np.concatenate([grid.SHORT_TRAINING, grid.LONG_TRAINING])
    ofdm = [
        digital.ofdm_carrier_allocator_cvc(
            grid.FFT_SAMPLES,
            [grid.CARRIERS[grid.DATA].tolist()],
            [grid.CARRIERS[grid.PILOTS].tolist()],
            grid.PILOT_VALUES.tolist(),
            [],
            _LENGTH_TAG,
        ),
        fft.fft_vcc(grid.FFT_SAMPLES, False, [len(grid.CARRIERS) ** -0.5] * grid.FFT_SAMPLES, True),
        digital.ofdm_cyclic_prefixer(grid.FFT_SAMPLES, [grid.PREFIX_SAMPLES], 0, _LENGTH_TAG),
    ]
    length = burst_samples(len(psdus[0]), mcs) - len(preamble)
    for block in (mapper, mux, data, *ofdm):
        block.set_min_output_buffer(4 * length)  # a tagged stream block needs a whole burst
    graph.connect(mapper, *header, mux, *ofdm, sink)
    graph.connect(mapper, data, (mux, 1))
    graph.start()
    try:
        deadline = time.monotonic() + _DEADLINE_S
        for psdu in psdus:
            pdu = pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(len(psdu), list(psdu)))
            mapper.to_basic_block()._post(pmt.intern("in"), pdu)
        while sink.nitems_read(0) < length * len(psdus):
            if time.monotonic() > deadline:
                raise TimeoutError("gr-ieee802-11's transmitter stalled")
            time.sleep(0.01)
    finally:
        graph.stop()
        graph.wait()
    symbols = np.array(sink.data(), np.complex64).reshape(len(psdus), length)
    return np.concatenate([np.tile(preamble, (len(psdus), 1)), symbols], axis=1)
