import numpy as np
import pytest

import dmw
from dmw.config import build
from mac import POLICIES
from sim_backend import simulation
from sim_backend.channel import Channel
from sim_backend.media.link import LinkMedium
from sim_backend.model.run import Model

# From an independent simulation of the paper's model, as the mean of 8 seeds. Stations, load, mean
# total queue of Max-Weight, DMW-AB and DMW-RS, then DMW-RS's mini-slots and share.
REFERENCE = [
    (20, 1, 2.56, 2.64, 2.63, 3.08, 0.856),
    (20, 2, 12.57, 13.18, 12.99, 2.86, 0.787),
    (20, 3, 23.61, 24.36, 24.13, 2.81, 0.875),
    (20, 4, 39.06, 40.14, 39.82, 2.87, 0.928),
    (20, 4.5, 55.30, 57.53, 56.95, 2.96, 0.947),
    (20, 4.8, 98.6, 104.2, 102.7, 3.13, 0.960),
    (20, 6, 3941.4, 3941.4, 3941.3, 3.88, 0.988),
    (50, 1.8, 24.50, 25.97, 25.58, 3.09, 0.712),
    (60, 1.6, 23.80, 24.95, 24.67, 3.17, 0.675),
    (60, 4.5, 123.9, 127.7, 126.2, 2.90, 0.935),
]


def paper(**overrides):
    keys = {key.replace("__", "."): value for key, value in overrides.items()}
    return dmw.run("paper", keys, save=False).summary


@pytest.mark.parametrize("row", REFERENCE, ids=lambda row: f"N{row[0]}-load{row[1]}")
def test_the_reference_table(row):
    stations, load, *queues, minislots, share = row
    for policy, queue in zip(("max-weight", "dmw-ab", "dmw-rs"), queues, strict=True):
        summary = paper(stations=stations, traffic__load=load, policy__name=policy)
        assert summary["mean_total_queue"] == pytest.approx(
            queue, rel=0.08 if load == 4.8 else 0.03
        )
        littles_law = summary["throughput"] * summary["mean_delay"]
        assert summary["mean_total_queue"] == pytest.approx(littles_law, rel=0.005)
    assert summary["mean_minislots"] == pytest.approx(minislots, abs=0.1)
    assert summary["max_weight_share"] == pytest.approx(share, abs=0.01)


def test_empty_stations_that_contend_nearly_double_the_queue_at_load_1():
    summary = paper(traffic__load=1, frames=50_000, policy__empty_stations_contend=True)
    assert summary["mean_total_queue"] == pytest.approx(4.6, rel=0.05)


@pytest.mark.parametrize("load", [0.7, 4])
@pytest.mark.parametrize(
    "policy", [name for name, each in POLICIES.items() if not (each.model_only or each.filled_only)]
)
def test_the_state_machines_and_the_model_agree_frame_for_frame(policy, load, monkeypatch):
    overrides = {"policy.name": policy, "traffic.load": load, "stations": 8, "frames": 400}
    scenario = build.scenario(dmw.load_config("paper", overrides | {"mac.buffer": 400}))
    model = Model(scenario, np.random.default_rng(5))

    shared = np.random.default_rng()
    monkeypatch.setattr(
        simulation,
        "stream",
        lambda seed, name, index=0: shared if name == "node" else np.random.default_rng(0),
    )
    history = scenario.settings.history_samples
    medium = LinkMedium(Channel(scenario.channel), np.random.default_rng(0), history, ideal=True)
    machines = simulation.Simulation(scenario, medium)
    shared.bit_generator.state = np.random.default_rng(5).bit_generator.state

    ours, theirs = (np.concatenate([c.frames for c in b.chunks()]) for b in (model, machines))
    columns = ["winner", "delivered", "total_queue", "heaviest"]
    if not POLICIES[policy].free_in_model:
        columns += ["rounds", "minislots"]
        assert model.details()["timeline"] == machines.details()["timeline"]
    assert ours[columns].tolist() == theirs[columns].tolist()
    assert len(set(ours["winner"])) >= 8


@pytest.mark.parametrize(
    ("policy", "throughput"),
    # The mean rate is 3.05, and one of 20 stations is alone with probability 0.95**19.
    [("tdma", 3.05), ("aloha", 3.05 * 0.95**19), ("q-csma", 3.05), ("max-weight", 4.998)],
)
def test_saturated_throughput_is_what_arithmetic_says(policy, throughput):
    summary = paper(policy__name=policy, traffic__kind="saturated", frames=40_000)
    # A frame's packets have a standard deviation under 1.8. Q-CSMA's holder changes rarely.
    assert summary["throughput"] == pytest.approx(
        throughput, abs=0.06 if "csma" in policy else 0.04
    )
    assert summary["packets"]["dropped"] == 0
    assert summary["goodput_bps"] is None
