"""The paper's slot model as one loop around a policy's rules, in the Python that numba compiles."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mac.scheduling.checks import blaming
from mac.scheduling.policy import (
    AGAIN,
    COLLISION,
    IDLE,
    NOBODY,
    SILENT,
    Call,
    Contender,
    Parameters,
    Policy,
    PolicyError,
    as_single,
)
from mac.scheduling.weights import (
    AVERAGE_FRAMES,
    StationView,
    averaged,
    network_averaged,
    queue_times_rate,
)
from sim_backend.ledger.referee import is_top
from sim_backend.traffic.arrivals import AS_MANY_AS_FIT


class Limits(NamedTuple):
    buffer: int
    max_rounds: int
    max_slots: int
    empty_stations_contend: bool
    feedback_loss: float
    frame_s: float


class World(NamedTuple):
    """What lasts from one chunk to the next."""

    states: np.ndarray  # one element: the access point's
    queue: np.ndarray
    memory: np.ndarray
    born: np.ndarray  # a ring for each station: the frame in which each queued packet arrived
    head: np.ndarray
    # For a weight that takes a StationView.
    newest: np.ndarray  # the frame in which the last packet delivered had arrived
    frames_heard: np.ndarray
    mean_rate: np.ndarray
    throughput: np.ndarray
    vectors: np.ndarray
    network_mean: np.ndarray  # one element
    won_by_weight: np.ndarray  # one element: a count of frames, for `Chunk.won_by_weight`


class Trace(NamedTuple):
    """Every call and request of a few frames from `first`."""

    first: int
    weights: np.ndarray  # [frame, station]
    calls: np.ndarray  # [frame, round, (slots, level)]
    chosen: np.ndarray  # [frame, round, station]


def _nothing(me: StationView) -> float:
    return 0.0


def make_loop(policy: Policy, original: Policy | None = None) -> Callable[..., int]:
    """Errors name the lines of `original`, if the rules of `policy` are wrappers around its own."""
    named = original or policy
    bad_call = blaming(named.call, "`call` asked for a number of mini-slots that is out of range")
    bad_winner = blaming(named.settle, "`settle` chose a station that does not exist")
    # numba compiles both branches of an `if`, so a rule that is not used needs a stand-in.
    views = policy.weighs_view
    weight = queue_times_rate if views else policy.weight
    weight_of_view = policy.weight if views else _nothing
    average = policy.average or _nothing
    score, choose, report = policy.score, policy.choose, policy.report
    begin, call, settle, remember = policy.begin, policy.call, policy.settle, policy.remember

    # One function, because numba counts references to every array that a call passes on.
    def loop(
        rng: np.random.Generator,
        p: Parameters,
        limits: Limits,
        world: World,
        snrs: np.ndarray,
        rates: np.ndarray,
        arrivals: np.ndarray,
        out: tuple[np.ndarray, ...],
        trace: Trace,
    ) -> int:
        """Fill `out` for the frames whose numbers it holds. Returns how many packets left."""
        states, queue, memory, born, head = world[:5]
        newest, frames_heard, mean_rate, throughput, vectors, network_mean, won_by_weight = world[
            5:
        ]
        rows, packets, offered, dropped, queue_sum = out
        state, stations, ring, loss = states[0], len(queue), born.shape[1], limits.feedback_loss
        active, weights = np.empty(stations, np.int64), np.empty(stations)
        scores, shares = np.empty(stations), np.zeros(stations)
        heard, reports = np.empty(limits.max_slots, np.int64), np.empty(limits.max_slots)
        delivered = 0
        for k in range(len(rows)):
            row = rows[k]
            frame = row["frame"]
            traced = 0 <= frame - trace.first < len(trace.weights)

            contenders = total = heaviest = 0
            for i in range(stations):
                total += queue[i]
                queue_sum[i] += queue[i]
                heaviest = max(heaviest, queue[i] * rates[k, i])
                if traced:
                    trace.weights[frame - trace.first, i] = queue[i] * rates[k, i]
                active[contenders] = i
                contenders += (rates[k, i] > 0) & ((queue[i] > 0) | limits.empty_stations_contend)
            for i in range(stations if views else 0):
                if rates[k, i] > 0:
                    frames_heard[i] += 1
                    mean_rate[i] = averaged(mean_rate[i], rates[k, i], frames_heard[i])
            for i in active[:contenders]:
                if not views:
                    weights[i] = weight(queue[i], rates[k, i], memory[i], p)
                    continue
                waited = frame - born[i, head[i]] if queue[i] else 0
                view = StationView(
                    i + 1,
                    False,
                    0,
                    queue[i],
                    waited * limits.frame_s,
                    math.inf,
                    1.0,
                    (frame - newest[i]) * limits.frame_s,
                    10 * math.log10(snrs[k, i]),
                    rates[k, i],
                    mean_rate[i],
                    throughput[i],
                    vectors[i],
                    network_mean[0],
                    p,
                    0,
                )
                weights[i], shares[i] = weight_of_view(view), average(view)

            begin(state, p)
            winner, rounds, minislots = AGAIN, 0, 0
            while winner == AGAIN and rounds < limits.max_rounds:
                asked, level, step = call(state, p)
                slots = int(asked)
                if not 0 <= slots <= limits.max_slots:
                    raise PolicyError(bad_call)
                announced = Call(slots, float(level), as_single(step), stations)
                for slot in range(slots):
                    heard[slot], reports[slot] = IDLE, 0.0
                for n in range(contenders if slots else 0):
                    i = active[n]
                    if rounds == 0:
                        scores[i] = score(weights[i], rng.random(), p)
                    me = Contender(i + 1, weights[i], scores[i], rng.random())
                    slot = int(choose(me, announced, p))
                    if not SILENT < slot < slots or (loss > 0 and rng.random() < loss):
                        continue
                    if heard[slot] == IDLE:
                        heard[slot], reports[slot] = i + 1, as_single(report(me, p))
                    else:
                        heard[slot], reports[slot] = COLLISION, 0.0
                    if traced:
                        trace.chosen[frame - trace.first, rounds, i] = slot
                for slot in range(slots if views else 0):
                    if heard[slot] > 0:
                        network_mean[0] = network_averaged(network_mean[0], shares[heard[slot] - 1])
                winner = int(settle(state, heard[:slots], reports[:slots], p))
                if slots == 0:
                    break
                if traced:
                    trace.calls[frame - trace.first, rounds, 0] = slots
                    trace.calls[frame - trace.first, rounds, 1] = level
                rounds += 1
                minislots += slots
            if winner > stations or winner == 0:
                raise PolicyError(bad_winner)
            won = winner - 1
            row["total_queue"], row["winner"] = total, max(winner, NOBODY)
            row["rounds"], row["minislots"] = rounds, minislots
            row["heaviest"] = won >= 0 and total > 0 and queue[won] * rates[k, won] == heaviest
            if won >= 0 and total > 0:
                own, largest = -math.inf, -math.inf
                for n in range(contenders):
                    largest = max(largest, weights[active[n]])
                    own = weights[won] if active[n] == won else own
                won_by_weight[0] += contenders > 0 and is_top(own, largest)
            if loss > 0 and rng.random() < loss:
                won = NOBODY  # it missed its grant

            # Q(t+1) = min(B, max(0, Q + A - R*I))
            for i in range(stations):
                rate = rates[k, i] if i == won else 0
                count, sent = arrivals[k, i], 0
                if count or rate:
                    room = limits.buffer + rate - queue[i]
                    count = room if count == AS_MANY_AS_FIT else count
                    taken = min(count, room)
                    for n in range(taken):
                        born[i, (head[i] + queue[i] + n) % ring] = frame
                    offered[i] += count
                    dropped[i] += count - taken
                    row["offered"] += count
                    row["dropped"] += count - taken
                    sent = min(rate, queue[i] + taken)
                    for _ in range(sent):
                        packets[delivered]["station"] = i + 1
                        packets[delivered]["delay_frames"] = frame - born[i, head[i]]
                        newest[i] = born[i, head[i]]
                        head[i] = (head[i] + 1) % ring
                        delivered += 1
                    queue[i] += taken - sent
                    row["delivered"] += sent
                memory[i] = remember(memory[i], sent, p)
                if views:
                    throughput[i] = averaged(throughput[i], sent, AVERAGE_FRAMES)
        return delivered

    return loop
