"""The block that hands timed bursts to gr-uhd, in GNU Radio's own interpreter."""

import json
import subprocess

import pytest

from dmw.testbed.devices.gnuradio import environment, find_python

SCRIPT = """
import json, numpy as np, pmt
from gnuradio import blocks, gr
from flowgraphs.radio.burst_source import BurstSource
from flowgraphs.radio.timebase import Timebase

def broken():
    raise ValueError("no such MCS")
    yield

faults = []
graph, sink = gr.top_block(), blocks.vector_sink_c()
source = BurstSource(Timebase(1e3), faults.append)
graph.connect(source, sink)
source.send(2500, 3, iter([np.ones(2, np.complex64), np.zeros(1, np.complex64)]))
source.send(4000, 3, broken())
graph.run()
tags = {str(tag.key): pmt.to_python(tag.value) for tag in sink.tags() if tag.offset == 0}
print(json.dumps([[sample.real for sample in sink.data()], tags, faults]))
"""


@pytest.mark.gnuradio
def test_a_burst_gets_its_time_and_length_and_a_fault_in_the_next_is_told():
    command = [find_python(), "-s", "-c", SCRIPT]
    samples, tags, faults = json.loads(
        subprocess.check_output(command, env=environment(), timeout=60)
    )
    assert (samples, tags) == ([1, 1, 0], {"tx_time": [2, 0.5], "packet_len": 3})
    assert faults == ["the transmitter failed: ValueError: no such MCS"]
