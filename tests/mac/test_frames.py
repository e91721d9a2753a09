import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mac.wire import formats, fragments, frames

u16, u32 = st.integers(0, 2**16 - 1), st.integers(0, 2**32 - 1)
single = st.floats(-(2.0**127), 2.0**127, width=32)  # the encoder clips a larger mean
snr = st.none() | st.integers(-127, 127).map(lambda half_db: half_db / 2)
u14, flag = st.integers(0, 2**14 - 1), st.booleans()
receipts = st.just(()) | st.tuples(*[st.integers(0, 2**70)] * 3).filter(any)


def several(kind, *fields):
    return st.lists(st.builds(kind, *fields), max_size=5).map(tuple)


acknowledgements = several(formats.Acknowledgement, u16, u32, snr)
grants = several(formats.Grant, u14, flag, flag, u16)
plans = st.builds(formats.Plan, u16, receipts, acknowledgements, grants, st.integers(0, 255))
pieces = several(formats.Piece, u14, u16, flag, st.binary())
outlooks = st.tuples(*[snr.filter(lambda value: value is not None)] * 4)
weights = st.sampled_from([0.0, 1.0, 1000.0])
ages = st.none() | st.integers(0, formats.MAX_AGE)
reports = st.builds(formats.Report, u16, flag, u32, outlooks, receipts, st.none() | weights, ages)
bursts = st.one_of(
    st.tuples(st.tuples(u16, u16, st.just(9), u14, u16, single), flag, plans).map(
        lambda parts: frames.Control(*parts[0], closing=parts[1], plan=parts[2])
    ),
    st.builds(frames.Pieces, u16, u16, u16, u32, pieces, st.none() | reports, st.none() | single),
    st.tuples(
        u16,
        u16,
        st.integers(0, 255),
        st.integers(0, 2**15 - 1),
        u16,
        single,
        single,
        u16,
        u32,
        u16,
        u32,
        snr,
        st.booleans(),
        st.booleans(),
    ).map(lambda fields: frames.Control(*fields)),
    st.tuples(u16, u16, u16, single, st.none() | u16, st.none() | single, st.none()).map(
        frames.Request._make
    ),
    st.tuples(u16, u16, u16, single, u16, st.none() | single, weights).map(frames.Request._make),
    st.tuples(u16, u16, u16, u32, snr, flag).map(frames.Ack._make),
    st.tuples(u16, u16, u16, u32, st.lists(st.binary()).map(tuple)).map(frames.Data._make),
)


@given(bursts)
@settings(max_examples=30, derandomize=True, deadline=None)
def test_a_burst_comes_back_as_it_went(burst):
    decoded = frames.decode(frames.encode(burst))
    assert (type(decoded), decoded) == (type(burst), burst)


def test_the_bytes_of_version_1():
    assert frames.encode(frames.Request(1, 2, 3, 1.0)).hex() == "130001000200033f800000"
    data = frames.Data(1, 2, 3, 4, (b"a", b""))
    assert frames.encode(data).hex() == "14000100020003000000040001610000"
    assert frames.encode(frames.Ack(1, 2, 3, 4, 10.0)).hex() == "150001000200030000000414"
    control = frames.Control(1, 2, 3, 4, 5, 1.0, 2.0, 6, 7, 8, 9, None)
    fields = "1100010002 03 0004 0005 3ff0000000000000 40000000 000600000007 000800000009 80"
    assert frames.encode(control) == bytes.fromhex(fields)


def test_another_version_is_not_ours():
    payload = frames.encode(frames.Request(1, 2, 3))
    assert frames.decode(b"\x23" + payload[1:]) is None


def test_fuzzed_bytes_are_refused_or_mean_exactly_themselves():
    rng = np.random.default_rng(1)
    seeds = [
        frames.encode(burst)
        for burst in (
            frames.Control(1, 2),
            frames.Request(1, 2, 3),
            frames.Ack(1, 2, 3, 4, None),
            frames.Data(1, 2, 3, 4, (b"abc", b"de")),
        )
    ]
    accepted = 0
    for _ in range(2000):
        payload = bytearray(seeds[rng.integers(4)])
        for at in rng.integers(len(payload), size=rng.integers(4)):
            payload[at] = rng.choice([0, 0x7F, 0xFF, rng.integers(256)])
        if rng.random() < 0.4:
            payload = payload[: rng.integers(len(payload))] + rng.bytes(rng.integers(3))
        if burst := frames.decode(bytes(payload)):
            accepted += 1
            assert frames.encode(burst) == payload
    assert 500 < accepted < 1500


@given(st.lists(st.binary(max_size=1500), max_size=4), st.integers(2, 200))
@settings(max_examples=30, derandomize=True, deadline=None)
def test_fragments_join_again(datagrams, size):
    joiner = fragments.Joiner()
    packets = [packet for datagram in datagrams for packet in fragments.split(datagram, size)]
    assert all(len(packet) <= size for packet in packets)
    joined = [joiner.add(1, packet) for packet in packets]
    assert [datagram for datagram in joined if datagram is not None] == datagrams


def test_half_a_datagram_is_dropped():
    joiner = fragments.Joiner()
    first, second = fragments.split(b"abcd", 3)
    assert joiner.add(1, second) is None
    assert joiner.add(1, first) is None
    assert joiner.add(1, fragments.split(b"xy", 3)[0]) == b"xy"


CALL = frames.Control(1, 2, 3, 4, 5, 1.0, 2.0)
CALL_HEX = "0001 0002 03 0004 0005 3ff0000000000000 40000000"
NO_GRANT_HEX = "0000 00000000 0000 00000000 80"
REQUEST, REQUEST_HEX = frames.Request(1, 2, 3, 1.0), "0001 0002 0003 3f800000"
PLAN = formats.Plan(
    6,
    (1, 0x203, 0),
    (formats.Acknowledgement(7, 8, -1.5), formats.Acknowledgement(1, 2, None)),
    (formats.Grant(9, True, False, 10), formats.Grant(11, False, True, 12)),
)
PLAN_HEX = "0006 02 0001 0203 0000 02 0007 00000008 fd 0001 00000002 80 8009 000a 400b 000c"
PIECES = formats.Piece(5, 6, True, b"ab"), formats.Piece(7, 0, False, b"c")
PIECES_HEX = "8005 0006 0002 6162 0007 0000 0001 63"
REPORT = formats.Report(8, True, 9, (10.0, -0.5, 3.0, 1.5), (0xFF, 0, 1))
WEIGHED_HEX = f"0001 0002 0003 00000004 0008 01 00000009 14ff0603 83e8 01 ff 00 01 {PIECES_HEX}"
FORMATS = [
    (CALL._replace(downlink=True), f"12 {CALL_HEX} {NO_GRANT_HEX}"),
    (CALL._replace(closing=True), f"11 {CALL_HEX.replace('0004', '8004')} {NO_GRANT_HEX}"),
    (CALL._replace(plan=PLAN), f"16 {CALL_HEX} {PLAN_HEX}"),
    (CALL._replace(plan=formats.Plan(6)), f"16 {CALL_HEX} 0006 00 00"),
    (CALL._replace(signature=7), f"1b 00000007 11 {CALL_HEX} {NO_GRANT_HEX}"),
    (CALL._replace(mean=2.0, signature=7), f"1b00000007 1a40000000 11 {CALL_HEX} {NO_GRANT_HEX}"),
    (REQUEST._replace(need=9), f"17 {REQUEST_HEX} 0009"),
    (REQUEST._replace(mean=2.0), f"1a 40000000 13 {REQUEST_HEX}"),
    (frames.Ack(1, 2, 3, 4, -10.5), "15 0001 0002 0003 00000004 eb"),
    (frames.Data(1, 2, 3, 4, (b"ab", b"c")), "14 0001 0002 0003 00000004 0002 6162 0001 63"),
    (
        frames.Pieces(1, 2, 3, 4, PIECES, REPORT),
        f"18 0001 0002 0003 00000004 0008 01 00000009 14ff0603 01 ff 00 01 {PIECES_HEX}",
    ),
    (frames.Pieces(1, 2, 3, 4, PIECES), f"19 0001 0002 0003 00000004 {PIECES_HEX}"),
    (REQUEST._replace(need=9, weight=10.0), f"1c {REQUEST_HEX} 0009 83e8"),
    (REQUEST._replace(need=9, mean=2.0, weight=0.0), f"1a 40000000 1c {REQUEST_HEX} 0009 0000"),
    (frames.Pieces(1, 2, 3, 4, PIECES, REPORT._replace(weight=10.0)), f"1d {WEIGHED_HEX}"),
    (
        frames.Pieces(1, 2, 3, 4, PIECES, REPORT._replace(weight=10.0), mean=2.0),
        f"1a 40000000 1d {WEIGHED_HEX}",
    ),
    (frames.Ack(1, 2, 3, 4, -10.5, has_packets=True), "1e 0001 0002 0003 00000004 eb"),
]


@pytest.mark.parametrize(("burst", "text"), FORMATS, ids=range(len(FORMATS)))
def test_each_kind_has_its_documented_bytes(burst, text):
    payload = bytes.fromhex(text)
    assert frames.encode(burst) == payload
    assert frames.decode(payload) == burst
    assert frames.decode(payload[:-1]) is None


@pytest.mark.parametrize("mean", [None, 2.0])
@pytest.mark.parametrize("signature", [None, 7])
def test_a_peek_looks_past_signature_and_mean(mean, signature):
    assert frames.peek(frames.encode(CALL._replace(mean=mean, signature=signature))) == (1, 2)


@pytest.mark.parametrize(
    "text",
    [
        f"1b 00000007 13 {REQUEST_HEX}",
        f"1b 00000007 1b 00000007 11 {CALL_HEX} {NO_GRANT_HEX}",
        f"1a 40000000 1a 40000000 13 {REQUEST_HEX}",
        "1a 40000000 15 0001 0002 0003 00000004 14",
        f"1a 40000000 1b 00000007 11 {CALL_HEX} {NO_GRANT_HEX}",
        f"1a 40000000 23 {REQUEST_HEX}",
        "1c 0001 0002 0003 7fc00000 0009 8000",
        f"1a 7f800000 13 {REQUEST_HEX}",
        "13 0001 0002 0003 7fc00000",
        f"11 {CALL_HEX.replace('3ff0', '7ff0')} {NO_GRANT_HEX}",
        f"11 {CALL_HEX.replace('40000000', '7fc00000')} {NO_GRANT_HEX}",
    ],
)
def test_a_misplaced_prefix_or_a_number_that_is_not_finite_is_refused(text):
    assert frames.decode(bytes.fromhex(text)) is None


@pytest.mark.parametrize("text", [f"1c {REQUEST_HEX} 0009 8000 00", f"1f {WEIGHED_HEX}", ""])
def test_a_byte_too_many_or_an_unknown_kind_is_refused(text):
    assert frames.decode(bytes.fromhex(text)) is None


@pytest.mark.parametrize("mean", [None, 2.0])
def test_a_peek_tells_a_weighed_kind_from_a_prefix(mean):
    assert frames.peek(frames.encode(REQUEST._replace(need=9, mean=mean, weight=1.0))) == (12, 2)


@pytest.mark.parametrize(
    ("weight", "step"), [(1, 32_768), (2, 33_069), (5, 33_467), (0.001, 29_768), (0, 0)]
)
def test_a_weight_has_a_thousand_steps_to_a_factor_of_ten(weight, step):
    assert formats.pack_weight(weight) == step.to_bytes(2)
    assert formats.unpack_weight(step.to_bytes(2)) == pytest.approx(weight, rel=1e-4)


@pytest.mark.parametrize(
    ("weight", "step"), [(-3, 0), (1e-99, 1), (1e99, 65_535), (math.inf, 65_535)]
)
def test_a_weight_saturates_and_a_tiny_one_stays_above_0(weight, step):
    assert formats.pack_weight(weight) == step.to_bytes(2)


def test_frame_and_period_numbers_wrap_on_the_air():
    late = CALL._replace(frame=2**16 + 2, plan=PLAN._replace(period=2**16 + 6))
    assert frames.encode(late) == bytes.fromhex(f"16 {CALL_HEX} {PLAN_HEX}")


@pytest.mark.parametrize(
    ("frame", "near", "whole"),
    [(2, 65_535, 65_538), (65_535, 65_537, 65_535), (9, 3 * 2**16 + 5, 3 * 2**16 + 9)],
)
def test_a_frame_number_unwraps_to_the_nearest(frame, near, whole):
    assert frames.unwrap(frame, near) == whole


def test_a_frame_number_never_unwraps_below_0():
    assert frames.unwrap(50_000, near=3) == 50_000


@pytest.mark.parametrize("sign", [1, -1])
def test_an_snr_and_a_mean_saturate(sign):
    def through(burst):
        return frames.decode(frames.encode(burst))

    assert through(frames.Ack(1, 2, 3, 4, sign * math.inf)).snr_db == sign * 63.5
    assert through(REQUEST._replace(mean=sign * 1e99)).mean == pytest.approx(sign * 3e38)


def test_sizes_are_those_of_the_formats():
    assert frames.data_bytes(3, 100) == 5 + 2 + 4 + 3 * (2 + 100)
    assert formats.plan_bytes(5) == 2 + 1 + 3 * 5 + 1
    assert formats.report_bytes(5) == 2 + 1 + 4 + 4 + 1 + 3 * 5
    assert [formats.receipt_bytes(r) for r in [(), (0, 255, 1), (1, 1, 256)]] == [0, 1, 2]


def test_fragments_are_flagged_first_and_last():
    assert fragments.split(b"abcde", 3) == [b"\x01ab", b"\x00cd", b"\x02e"]
    assert fragments.split(b"", 3) == [b"\x03"]


@pytest.mark.parametrize(
    ("length", "joined"), [(65_535, bytes(65_535)), (65_536, None)], ids=["fits", "too long"]
)
def test_a_datagram_has_at_most_65_535_bytes(length, joined):
    joiner = fragments.Joiner()
    assert [joiner.add(1, part) for part in fragments.split(bytes(length), 2000)][-1] == joined
