import threading
from contextlib import closing
from itertools import count
from types import SimpleNamespace

import pytest
import zmq

from mac.radio import Heard, Listen, RadioError, Sent, Transmit
from mac.wire import messages, pmt
from mac.wire.client import Client
from mac.wire.messages import Message

BATCH = [(0, Transmit(5, 0, b"abc"))]


def wire(message):
    return pmt.dumps(message.to_pdu())


def sent(message):
    return message.reply(messages.pack_answers([Sent(5)]))


@pytest.fixture
def peer():
    """A flowgraph's two sockets, and their addresses."""
    context = zmq.Context()
    pull, push = context.socket(zmq.PULL), context.socket(zmq.PUSH)
    ports = [socket.bind_to_random_port("tcp://127.0.0.1") for socket in (pull, push)]
    yield pull, push, [f"tcp://127.0.0.1:{port}" for port in ports]
    context.destroy(linger=0)


@pytest.fixture
def scripted(peer):
    """Makes a client whose peer answers the next message with `script(message)`."""
    pull, push, addresses = peer
    client = Client(*addresses, timeout_s=30)
    threads = []

    def serve(script):
        for data in script(Message.from_pdu(pmt.loads(pull.recv()))):
            push.send(data)

    def start(script):
        for thread in threads:
            thread.join()
        threads.append(threading.Thread(target=serve, args=(script,), daemon=True))
        threads[-1].start()
        return client

    yield start
    for thread in threads:
        thread.join()
    client.close()


def test_malformed_messages_are_counted_and_the_next_one_works(scripted):
    def script(message):
        yield from (b"", b"garbage", pmt.dumps(7), wire(sent(message))[:-1])
        yield wire(message.reply(b"\x09"))
        yield wire(message.reply(messages.pack_answers([Heard((), 1.0)])))
        yield wire(sent(message)._replace(kind="ready"))
        yield wire(sent(message))

    client = scripted(script)
    assert client.exchange(BATCH) == [Sent(5)]
    assert client.malformed == 7


def test_answers_to_another_run_or_message_are_passed_over(scripted):
    def script(message):
        yield wire(message.error("stale")._replace(run=message.run ^ 1))
        yield wire(message.error("stale")._replace(id=message.id - 1))
        yield wire(sent(message))

    client = scripted(script)
    assert client.exchange(BATCH) == [Sent(5)]
    assert client.malformed == 0


@pytest.mark.parametrize(
    ("reply", "reason"),
    [
        (lambda message: message.error("no antenna"), "no antenna"),
        (lambda message: sent(message)._replace(version=2), "protocol version 2"),
    ],
)
def test_a_refusal_carries_its_reason(scripted, reply, reason):
    with pytest.raises(RadioError, match=reason):
        scripted(lambda message: [wire(reply(message))]).exchange(BATCH)


@pytest.mark.parametrize(("tick_s", "waits"), [(0.125, 3), (3600, 2)])
def test_silence_ends_at_the_deadline_which_a_radio_can_lengthen(tick_s, waits, peer, monkeypatch):
    """A wait counts for at most 0.2 s, because a longer one means that the MAC was suspended."""
    clock = SimpleNamespace(monotonic=count(1000, tick_s).__next__)
    monkeypatch.setattr("mac.wire.client.time", clock)
    left = list(range(waits))
    with (
        closing(Client(*peer[-1], 0.1, left.pop)) as client,
        pytest.raises(RadioError, match=r"did not answer within 0\.3 s"),
    ):
        client.exchange(BATCH, extra_s=0.2)
    assert left == []


def test_messages_of_a_run_count_from_1(scripted):
    def echo(message):
        return [wire(message.reply(messages.pack_json({message.kind: message.id})))]

    assert scripted(echo).hello({}) == {"hello": 1}
    assert scripted(echo).status() == {"status": 2}


def test_a_bad_address_is_named_and_leaves_nothing_open(monkeypatch):
    context = zmq.Context()
    monkeypatch.setattr(zmq, "Context", lambda: context)
    with pytest.raises(RadioError, match="cannot connect to nonsense"):
        Client("nonsense", "nonsense")
    assert context.closed


def test_early_answers_are_passed_on_and_take_their_places(scripted):
    windows, first, second, last = (
        [Listen(10 * n, 5) for n in range(3)],
        *(Heard((), power) for power in (1.0, 2.0, 3.0)),
    )

    def script(message):
        def early(body):
            return wire(message._replace(kind="early", body=body))

        yield early(messages.pack_early({3: first}))
        # To one that is answered, to a burst, to nothing, with a fate; and two that are cut short.
        for answers in ({3: last}, {0: last}, {4: last}, {2: Sent(5)}):
            yield early(messages.pack_early(answers))
        yield from (early(b"\1"), early(b"\1\0\0\0" + bytes(4)))
        yield early(messages.pack_early({1: second}))
        yield wire(message.reply(messages.pack_answers([Sent(5), last])))

    client, calls = scripted(script), []
    answers = client.exchange([*BATCH, *((0, window) for window in windows)], 0, calls.append)
    assert answers == [Sent(5), second, last, first]
    assert calls == [[], [(windows[2], first)], [(windows[0], second)]]
    assert client.malformed == 6


def test_the_bytes_of_early_answers():
    heard = "05 000000000000f03f 00 0000"
    assert messages.pack_early({258: Heard((), 1.0)}) == bytes.fromhex("01000000 02010000" + heard)


def test_bursts_sent_ahead_have_the_id_of_their_batch_and_are_not_sent_again(scripted, peer):
    window, seen = (0, Listen(10, 5)), []

    def script(ahead):
        rest = Message.from_pdu(pmt.loads(peer[0].recv()))
        seen.extend((m.kind, m.id, messages.unpack_requests(m.body)) for m in (ahead, rest))
        yield wire(rest.reply(messages.pack_answers([Sent(5), Heard((), 1.0)])))

    def echo(message):
        seen.append((message.kind, message.id, messages.unpack_requests(message.body)))
        yield wire(sent(message))

    client = scripted(script)
    client.send_ahead(BATCH)
    assert client.exchange([*BATCH, window]) == [Sent(5), Heard((), 1.0)]
    scripted(echo).exchange(BATCH)
    assert seen == [("ahead", 1, BATCH), ("requests", 1, [window]), ("requests", 2, BATCH)]
