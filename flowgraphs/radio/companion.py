"""The radio flowgraph's serving part as one block, for use between stock UHD blocks."""

from typing import Any

from gnuradio import gr

from flowgraphs.radio.stage import RadioStage
from flowgraphs.radio.uhd import LateReports, UhdDevice


class RadioServer(gr.hier_block2):
    """Serves a MAC link, on the ports `in` and `out`, from a USRP that the user has tuned.

    `usrp` is the UHD source, which gives the clock and the rate. Its samples go to the stream
    input. The stream output goes to a UHD sink whose length tag is "packet_len", and that sink's
    `async_msgs` to the port of the same name.
    """

    def __init__(self, usrp: Any) -> None:
        samples = gr.io_signature(1, 1, gr.sizeof_gr_complex)
        gr.hier_block2.__init__(self, "Radio server", samples, samples)
        self.message_port_register_hier_in("in")
        self.message_port_register_hier_in("async_msgs")
        self.message_port_register_hier_out("out")
        self._stage = stage = RadioStage()
        stage.device = device = UhdDevice(usrp, stage.fail)
        self._reports = LateReports(device.timebase, stage.report_late)
        self.connect(self, stage.samples)
        self.connect(device.bursts, self)
        self.msg_connect(self, "in", stage, "in")
        self.msg_connect(stage, "out", self, "out")
        self.msg_connect(self, "async_msgs", self._reports, "async_msgs")
