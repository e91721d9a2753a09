"""`radio.emulate_channel` through node processes and flowgraphs, on the virtual radio."""

from contextlib import nullcontext
from statistics import median
from types import SimpleNamespace

import pytest

import dmw
from dmw.config import build
from dmw.errors import InputError
from dmw.results.journal import read_journal
from dmw.testbed.devices import device
from dmw.testbed.node.host import Node
from sim_backend.channel import Channel

EMULATED = {"radio.emulate_channel": True}


@pytest.mark.gnuradio
def test_stations_see_the_channel_of_link_and_one_says_that_its_uplink_is_too_weak(tmp_path):
    keys = EMULATED | {"channel.snr_db": 16, "frames": 60, "traffic.load": 3}
    keys |= {"radio.virtual.nodes.1.uplink_loss_db": 106}  # which leaves 12 dB
    config = dmw.load_config("virtual-uhd", keys)
    summary = dmw.run(config, out=tmp_path / "run").summary
    assert summary["emulated_channel"] and summary["packets"]["delivered"] > 100
    (warning,) = [text for text in summary["warnings"] if "too weak" in text]
    assert warning.startswith("Station 1's real uplink is too weak")
    assert warning in (tmp_path / "run" / "nodes" / "node-1.log").read_text()

    channel = Channel(build.scenario(config).channel)
    records = read_journal(tmp_path / "run" / "nodes" / "node-2")
    seen = {r["frame"]: r["snr_db"] for r in records if r["event"] == "rate"}
    assert len(seen) > 30
    assert median(abs(db - channel.snr_db(frame, 0)[1]) for frame, db in seen.items()) < 0.4


def test_a_flowgraph_that_does_not_emulate_is_refused(tmp_path, monkeypatch):
    radio = SimpleNamespace(ready={}, status=lambda: {"now": 0})
    monkeypatch.setattr(device, "open_node", lambda *_, **__: nullcontext(radio))
    with pytest.raises(InputError, match="your flowgraph does not emulate the channel"):
        Node(dmw.load_config("virtual-uhd", EMULATED), 1, tmp_path).run()
