import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from mac.wire import formats, fragments, frames

u16, u32 = st.integers(0, 2**16 - 1), st.integers(0, 2**32 - 1)
single = st.floats(width=32, allow_nan=False, allow_infinity=False)
snr = st.none() | st.integers(-127, 127).map(lambda half_db: half_db / 2)
u14, flag = st.integers(0, 2**14 - 1), st.booleans()
receipts = st.just(()) | st.tuples(*[st.integers(0, 2**70)] * 3).filter(any)


def several(kind, *fields):
    return st.lists(st.builds(kind, *fields), max_size=5).map(tuple)


acknowledgements = several(formats.Acknowledgement, u16, u32, snr)
grants = several(formats.Grant, u14, flag, flag, u16)
plans = st.builds(formats.Plan, u16, receipts, acknowledgements, grants)
pieces = several(formats.Piece, u14, u16, flag, st.binary())
outlooks = st.tuples(*[snr.filter(lambda value: value is not None)] * 4)
reports = st.builds(formats.Report, u16, flag, u32, outlooks, receipts)
bursts = st.one_of(
    st.tuples(st.tuples(u16, u16, st.just(9), u14, u16, single), flag, plans).map(
        lambda parts: frames.Control(*parts[0], closing=parts[1], plan=parts[2])
    ),
    st.builds(frames.Pieces, u16, u16, u16, u32, pieces, st.none() | reports),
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
    st.tuples(u16, u16, u16, single, st.none() | u16, st.none() | single).map(frames.Request._make),
    st.tuples(u16, u16, u16, u32, snr).map(frames.Ack._make),
    st.tuples(u16, u16, u16, u32, st.lists(st.binary()).map(tuple)).map(frames.Data._make),
)


@given(bursts)
@settings(derandomize=True, deadline=None)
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
    for _ in range(20_000):
        payload = bytearray(seeds[rng.integers(4)])
        for at in rng.integers(len(payload), size=rng.integers(4)):
            payload[at] = rng.choice([0, 0x7F, 0xFF, rng.integers(256)])
        if rng.random() < 0.4:
            payload = payload[: rng.integers(len(payload))] + rng.bytes(rng.integers(3))
        if burst := frames.decode(bytes(payload)):
            accepted += 1
            assert frames.encode(burst) == payload
    assert 5_000 < accepted < 15_000


@given(st.lists(st.binary(max_size=1500), max_size=4), st.integers(2, 200))
@settings(derandomize=True, deadline=None)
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
