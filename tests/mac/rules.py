"""Drives the rules of a policy without nodes or a radio."""

import numpy as np

from mac import POLICIES
from mac.scheduling.policy import AGAIN, COLLISION, IDLE, NOBODY, SILENT, Call, Contender


class Rules:
    """The access point's rules of one policy, told what it heard."""

    def __init__(self, name, stations=20, any_scale=False, **values):
        self.policy = POLICIES[name]
        self.p = self.policy.bind(stations, 1000, **values)._replace(any_scale=any_scale)
        self.state = self.policy.new_state(self.p)[0]
        self.begin()

    def begin(self):
        self.policy.begin(self.state, self.p)

    def set(self, **fields):
        for name, value in fields.items():
            self.state[name] = value
        return self

    def settle(self, heard, reports):
        return self.policy.settle(self.state, np.array(heard), np.array(reports, float), self.p)

    def hear(self, *outcomes, report=0.0):
        """Rounds of one mini-slot. Returns the result of the last."""
        return [self.settle([outcome], [report]) for outcome in outcomes][-1]

    def levels(self, *outcomes):
        """The level that is announced after each of these rounds, none of which ends the frame."""
        levels = []
        for outcome in outcomes:
            assert self.hear(outcome) == AGAIN
            levels.append(self.announced[0])
        return levels

    @property
    def announced(self):
        return self.policy.call(self.state, self.p)[1:]


class Network:
    def __init__(self, policy, stations=20, max_weight=1000):
        self.policy, self.p = policy, policy.bind(stations, max_weight)
        self.state = policy.new_state(self.p)[0]
        self.rng = np.random.default_rng(1)

    def frame(self, weights, max_rounds=255, deaf=0.0, garbled=(), capture=0.0):
        """The winner's index, or NOBODY or AGAIN, and the rounds that it took."""
        policy, p, rng = self.policy, self.p, self.rng
        scores = [policy.score(float(weight), rng.random(), p) for weight in weights]
        policy.begin(self.state, p)
        for rounds in range(1, max_rounds + 1):
            slots, level, step = policy.call(self.state, p)
            call = Call(slots, float(level), float(np.float32(step)), p.stations)
            assert np.isfinite(call).all()
            heard, reports = np.full(slots, IDLE), np.zeros(slots)
            for i, weight in enumerate(weights):
                me = Contender(i + 1, float(weight), scores[i], rng.random())
                slot = policy.choose(me, call, p)
                if slot == SILENT or rng.random() < deaf:
                    continue
                if heard[slot] == IDLE and i not in garbled:
                    heard[slot], reports[slot] = me.id, np.float32(policy.report(me, p))
                elif rng.random() >= capture or heard[slot] == IDLE:
                    heard[slot], reports[slot] = COLLISION, 0
            if (winner := policy.settle(self.state, heard, reports, p)) != AGAIN:
                return (NOBODY if winner == NOBODY else winner - 1), rounds
        return AGAIN, max_rounds

    def run(self, frames, **faults):
        """Each winner's weight over the largest (0 without a winner), and each frame's rounds."""
        outcomes = [(weights, *self.frame(weights, **faults)) for weights in frames]
        got = [weights[won] / max(weights) if won >= 0 else 0 for weights, won, _ in outcomes]
        return np.array(got), np.array([rounds for *_, rounds in outcomes])


def whole(frames, stations=20):
    rng = np.random.default_rng(2)
    return rng.integers(1, 7, (frames, stations)) * rng.integers(1, 6, (frames, stations))


def real(frames, scale):
    return scale * np.random.default_rng(3).lognormal(0, 0.5, (frames, 20))
