import contextlib
import random
import subprocess

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dmw.testbed.devices.gnuradio import environment, find_python
from mac.radio import Heard, Late, Listen, Reception, Sent, Transmit
from mac.wire import messages, pmt
from mac.wire.messages import Message
from mac.wire.pmt import Malformed

times = st.integers(-(2**63), 2**63 - 1)
reals = st.floats(allow_nan=False)
mcs, payloads, nodes = st.integers(0, 7), st.binary(max_size=40), st.integers(0, 2**16 - 1)
requests = st.builds(Transmit, times, mcs, payloads, reals, times, reals) | st.builds(
    Listen, times, st.integers(0, 2**32 - 1)
)
receptions = st.lists(st.builds(Reception, times, mcs, payloads, reals, reals), max_size=3)
answers = (
    st.builds(Sent, times)
    | st.builds(Late, times)
    | st.builds(Heard, receptions.map(tuple), reals, st.booleans())
)
values = st.recursive(
    st.none() | st.booleans() | st.integers(-(2**63), 2**64 - 1) | reals | st.text() | payloads,
    lambda inner: st.tuples(inner, inner) | st.dictionaries(st.text(), inner, min_size=1),
    max_leaves=6,
)
quick = settings(max_examples=25, derandomize=True, deadline=None)


@quick
@given(values)
def test_pmt_round_trip(value):
    assert pmt.loads(pmt.dumps(value)) == value


@quick
@given(st.lists(st.tuples(nodes, requests), max_size=5), st.lists(answers, max_size=5))
def test_records_round_trip(requests, answers):
    assert repr(messages.unpack_requests(messages.pack_requests(requests))) == repr(requests)
    assert repr(messages.unpack_answers(messages.pack_answers(answers))) == repr(answers)


@pytest.mark.gnuradio
def test_gnuradio_writes_the_same_bytes():
    script = """
import pmt
meta = pmt.make_dict()
for key, value in [("d", pmt.PMT_T), ("c", pmt.from_double(1.5)), ("b", pmt.intern("é")),
                   ("a", pmt.from_long(-2**40))]:
    meta = pmt.dict_add(meta, pmt.intern(key), value)
for value in (pmt.cons(meta, pmt.init_u8vector(2, [1, 255])), pmt.from_uint64(2**64 - 1),
              pmt.cons(pmt.from_long(-7), pmt.PMT_NIL), pmt.init_c32vector(2, [1 + 2j, -3j - 1])):
    print(pmt.serialize_str(value).hex())
from gnuradio import gr
if [int(part) for part in gr.version().lstrip("v").split(".")[:3]] < [3, 10, 5]:
    print("swapped")
"""
    theirs = subprocess.check_output([find_python(), "-c", script], env=environment(), text=True)
    ours = [
        ({"a": -(2**40), "b": "é", "c": 1.5, "d": True}, b"\x01\xff"),
        2**64 - 1,
        (-7, None),
        np.array([1 + 2j, -1 - 3j], np.complex64),
    ]
    if theirs.endswith("swapped\n"):  # before GNU Radio 3.10.5
        theirs, ours[-1] = theirs.removesuffix("swapped\n"), 1j * ours[-1].conj()
    assert theirs.split() == [pmt.dumps(value).hex() for value in ours]
    assert np.array_equal(pmt.loads(bytes.fromhex(theirs.split()[-1])), ours[-1])


BODIES = [
    messages.pack_requests([(0, Transmit(5, 1, b"abc")), (2, Listen(2**40, 900))]),
    messages.pack_answers([Sent(5), Heard((Reception(7, 0, b"abc", 9.5),), 1.0), Late(8)]),
    messages.pack_json({"channel": {"seed": [1, 2.5, None]}}),
]
WIRES = [pmt.dumps(Message("requests", 2**62, 3, body).to_pdu()) for body in BODIES]


def test_every_cut_of_a_message_is_malformed():
    for wire in WIRES:
        for length in range(len(wire)):
            with pytest.raises(Malformed):
                pmt.loads(wire[:length])


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (b"\x07" * 100_000, "nests deeper"),
        (b"\x0a\x00\xff\xff\xff\xff\x01\x00", "cut short"),
        (b"\x09\x06\x06", "dictionary"),
        (b"\x02\x00\x01\xff", "UTF-8"),
        (b"\x06\x06", "follow"),
        (b"hello", "not supported"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_fault_is_named(data, reason):
    with pytest.raises(Malformed, match=reason):
        pmt.loads(data)


def test_fuzzed_messages_raise_nothing_but_malformed():
    rng, parsed, rounds = random.Random(1), 0, 2000
    for _ in range(rounds):
        data = bytearray(rng.choice(WIRES))
        for _ in range(rng.randint(1, 3)):
            at, filler = (
                rng.randrange(len(data)),
                rng.choice([rng.randrange(14), rng.randrange(256)]),
            )
            data[at : at + rng.choice([0, 1, 1, 1, 4])] = [filler] * rng.choice([0, 1, 1, 1, 4])
        with contextlib.suppress(Malformed):
            body = Message.from_pdu(pmt.loads(bytes(data))).body
            parsed += 1
            for unpack in (messages.unpack_requests, messages.unpack_answers, messages.unpack_json):
                with contextlib.suppress(Malformed):
                    unpack(body)
    assert 0.05 * rounds < parsed < 0.95 * rounds  # both layers were reached


@pytest.mark.parametrize(
    ("value", "text"),
    [
        ((True, (False, None)), "07 00 07 01 06"),
        (
            {"id": "é", "a": 1.5},
            "0907 02 0002 6964 02 0002 c3a9 0907 02 0001 61 04 3ff8000000000000 06",
        ),
        ((2**31 - 1, -(2**31)), "07 03 7fffffff 03 80000000"),
        ((2**31, -(2**31) - 1), "07 0d 0000000080000000 0d ffffffff7fffffff"),
        (2**63, "0b 8000000000000000"),
        (b"ab", "0a00 00000002 0100 6162"),
        ("a" * 258, "02 0102" + "61" * 258),
    ],
    ids=range(7),
)
def test_each_pmt_has_its_documented_bytes(value, text):
    assert pmt.dumps(value) == bytes.fromhex(text)
    assert pmt.loads(bytes.fromhex(text)) == value


def test_a_complex_vector_is_pairs_of_big_endian_floats():
    data = bytes.fromhex("0a0a 00000002 0100 3f800000 40000000 00000000 bf800000")
    assert pmt.dumps(np.array([1 + 2j, complex(0, -1)])) == data
    assert pmt.loads(data).tolist() == [1 + 2j, -1j]


@pytest.mark.parametrize("nest", [lambda v: (v, 1), lambda v: (1, v), lambda v: {"a": v}])
def test_a_pmt_nests_at_most_16_levels(nest):
    value = 1
    for _ in range(16):
        value = nest(value)
    assert pmt.loads(pmt.dumps(value)) == value
    with pytest.raises(Malformed, match="nests deeper"):
        pmt.loads(pmt.dumps(nest(value)))


ONE, MINUS_TWO = "000000000000f03f", "00000000000000c0"  # as little-endian doubles


def test_request_records_have_their_documented_bytes():
    batch = [(3, Transmit(5, 6, b"ab", 1.0, 7, -2.0)), (4, Listen(8, 9))] * 2
    transmit = f"01 0300 0500000000000000 06 0200 {ONE} 0700000000000000 {MINUS_TWO} 6162"
    body = bytes.fromhex(f"{transmit} 02 0400 0800000000000000 09000000") * 2
    assert messages.pack_requests(batch) == body
    assert messages.unpack_requests(body) == batch


def test_answer_records_have_their_documented_bytes():
    batch = [Sent(5), Heard((Reception(7, 6, b"ab", -2.0, 1.0),), 1.0, True), Late(8)]
    heard = f"05 {ONE} 01 0100 0700000000000000 06 {MINUS_TWO} {ONE} 0200 6162"
    body = bytes.fromhex(f"03 0500000000000000 {heard} 04 0800000000000000")
    assert messages.pack_answers(batch) == body
    assert repr(messages.unpack_answers(body)) == repr(batch)


@pytest.mark.parametrize(
    ("unpack", "body", "reason"),
    [
        (messages.unpack_requests, BODIES[0][:-1], "request record is cut short"),
        (messages.unpack_requests, BODIES[0][: 38 + 2], "payload is cut short"),
        (messages.unpack_requests, BODIES[1], "type 3 is not a request"),
        (messages.unpack_answers, BODIES[1][:-1], "answer record is cut short"),
        (messages.unpack_answers, BODIES[0], "type 1 is not an answer"),
        (messages.unpack_json, b"{", "not JSON"),
        (messages.unpack_json, b"[]", "not a JSON object"),
        (Message.from_pdu, ({"kind": "hello"}, b""), "not a PDU"),
        (Message.from_pdu, Message("hello", "1", 2, b"").to_pdu(), "not a PDU"),
        (pmt.loads, bytes.fromhex("0a01 00000000 0100"), "vector type 0x01"),
        (pmt.loads, bytes.fromhex("02 0002 61"), "cut short"),
    ],
    ids=range(11),
)
def test_a_bad_body_says_what_is_wrong(unpack, body, reason):
    with pytest.raises(Malformed, match=reason):
        unpack(body)
