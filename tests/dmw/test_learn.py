"""The learning environments are ordinary runs, and a learned weight travels like any other."""

import copy
import gc
import pickle
import subprocess
import sys
import warnings
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import cloudpickle
import greenlet
import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from pettingzoo.test import parallel_api_test, parallel_seed_test, state_test
from pettingzoo.utils import parallel_to_aec

import dmw
from dmw.errors import InputError
from dmw.learn import FEATURES, as_weight, observe, parallel_env

SHORT = {"duration": 0.4}
FLOWS = [
    {"name": "a", "direction": "both", "packets_per_second": 150, "deadline": "40 ms"},
    {"name": "b", "stations": [1, 2], "direction": "both", "kind": "saturated", "priority": 3},
]
BOTH_WAYS = {"stations": 4, "flows": FLOWS, "duration": 0.6, "impairments.feedback_loss": 0.05}
BOTH_WAYS |= {"channel.doppler_hz": 5, "mac.buffer": 20}


def play(env, weight, seed=1):
    """Returns each step's observations, and each agent's return."""
    (observations, infos), seen, returns = env.reset(seed=seed), [], Counter()
    while env.agents:
        seen.append(observations)
        actions = {agent: weight(info["view"]) for agent, info in infos.items() if info}
        observations, rewards, terminated, truncated, infos = env.step(actions)
        returns.update(rewards)
        assert not any(terminated.values()) and set(truncated.values()) == {not env.agents}
    return seen, returns


def figures(result):
    summary = {key: value for key, value in result.summary.items() if key != "wall_seconds"}
    return summary, result.stations, result.flows


def queue_rate(me):
    return me.priority * float(me.queue * me.rate)


@pytest.mark.parametrize("fill", [False, True])
@pytest.mark.parametrize(
    ("policy", "weight"),
    [
        ("dmw-rs", "m-lwdf"),
        ("dmw-rs", "queue-rate"),
        ("dmw-ladder", "exp-rule"),
        ("dmw-split", "proportional-fair"),
    ],
)
def test_an_agent_that_plays_a_built_in_weight_gives_the_figures_of_a_run(fill, policy, weight):
    keys = BOTH_WAYS | {"mac.fill": fill, "policy.name": policy, "policy.weight": weight}
    keys |= {} if fill else {"duration": 0.15, "policy.initial_alpha": 0}
    is_whole = weight == "queue-rate"
    env = parallel_env({}, keys, whole_weights=is_whole)
    play(env, queue_rate if is_whole else dmw.WEIGHTS[weight].weight, seed=7)
    expected = dmw.run({}, keys | {"seed": 7}, save=False)
    assert (
        figures(env.result) == figures(expected) and expected.summary["packets"]["delivered"] > 50
    )


def test_the_actions_decide_who_is_served():
    keys = {"mac.fill": True, "stations": 3, "traffic.kind": "saturated", "channel.fading": "none"}
    env = parallel_env({}, keys | {"duration": 1, "traffic.packet_bytes": 1500}, shared=False)
    for favourite in (1, 3):
        _, returns = play(env, lambda me: 1.0 if me.id == favourite else 0.01)  # noqa: B023
        assert returns[f"{favourite} up"] > 0.8 * returns.total()


@pytest.mark.parametrize("fill", [False, True])
def test_all_stations_are_asked_in_one_step_and_all_downlinks_in_another(fill):
    flows = [{"name": name, "kind": "saturated", "direction": "both"} for name in "ab"]
    keys = {"mac.fill": fill, "stations": 3, "flows": flows, "frames": 12, "channel.fading": "none"}
    env = parallel_env({}, keys)
    seen, _ = play(env, lambda me: 1.0)
    asked = {frozenset(agent for agent, row in step.items() if row[0]) for step in seen[4:]}
    ways = ("up", "down")
    assert asked == {frozenset(a for a in env.possible_agents if way in a) for way in ways}
    assert not any(row.any() for step in seen for row in step.values() if not row[0])


LIGHT = [{"name": "light", "direction": "both", "packets_per_second": 5, "deadline": "9 s"}]
CROWDED = [
    {"name": "late", "direction": "both", "packets_per_second": 300, "deadline": "30 ms"},
    {"name": "bulk", "direction": "both", "kind": "saturated", "start": 0.1, "stop": 0.3},
    {"name": "news", "stations": [1], "packets_per_second": 200, "newest_only": True},
]
CASES = {
    "light": {"flows": LIGHT, "duration": 1.5, "channel.fading": "none"},
    "crowded": {"flows": CROWDED, "duration": 0.5, "mac.buffer": 8, "channel.snr_db": [25, 3]},
    "per frame": {"traffic.load": 9, "traffic.direction": "both", "frames": 25, "mac.buffer": 9},
}
CASES["crowded"] |= {"impairments.feedback_loss": 0.1, "traffic.packet_bytes": 300}


def rewarded_episode(keys):
    """Gives the result, and each agent's outcomes."""
    outcomes, keys = [], {"stations": 3, "warmup": 0, "capture.packets": True} | keys
    env = parallel_env({}, keys, reward=lambda outcome: outcomes.append(outcome) or 0)
    play(env, dmw.WEIGHTS["m-lwdf"].weight)
    agents = env.possible_agents
    return env.result, {agent: outcomes[at :: len(agents)] for at, agent in enumerate(agents)}


@pytest.mark.parametrize("fill", [False, True])
@pytest.mark.parametrize("case", CASES)
def test_each_agents_rewards_add_up_to_the_runs_own_figures(case, fill):
    result, outcomes = rewarded_episode(CASES[case] | {"mac.fill": fill})
    packets, end_s = result.packets, result.summary["air_seconds"]
    flows = {flow["name"]: flow for flow in CASES[case].get("flows", [{"name": "traffic"}])}
    assert len(result.flows) == len(outcomes) and result.summary["packets"]["delivered"] > 25
    for row, steps in zip(result.flows, outcomes.values(), strict=True):
        total = {name: sum(map(reward, steps)) for name, reward in dmw.learn.REWARDS.items()}
        own = np.all([packets[key] == row[key] for key in ("flow", "station", "direction")], 0)
        sizes, arrived_s, fates = (packets[key][own] for key in ("bytes", "arrived_s", "fate"))
        flow, queued_s = flows[row["flow"]], end_s - arrived_s[fates == "queued"]
        deadline_s = {"light": 9, "late": 0.03}.get(row["flow"], np.inf)
        assert total["goodput"] == pytest.approx(sizes[fates == "delivered"].sum() * 8e-6)
        due = row["delivered"] + row["dropped"] + (queued_s > deadline_s).sum()
        assert -total["deadlines"] == pytest.approx((row["deadline_miss"] or 0) * due)
        on_s = flow.get("stop", end_s) - flow.get("start", 0)
        assert -total["age"] == pytest.approx(row["mean_age_s"] * on_s, rel=0.02)
        waited_s = row["delivered"] * (row["mean_delay_s"] or 0) + queued_s.sum()
        waited_s += sum(deadline_s for fate in fates if fate == "expired")
        for time_s in arrived_s[fates == "replaced"]:
            waited_s += arrived_s[arrived_s > time_s].min() - time_s
        assert -total["delay"] == pytest.approx(waited_s, rel=1e-3)
        assert sum(step.seconds for step in steps) == pytest.approx(end_s)
        assert steps[-1].queued == len(queued_s) and min(map(min, steps)) >= 0


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_deliveries_after_the_runs_end_earn_nothing(seed):
    flows = [{"name": "full", "kind": "saturated", "direction": "both", "packet_bytes": 100}]
    keys = {"flows": flows, "stations": 2, "frames": 4, "mac.fill": True}
    env = parallel_env({}, keys, reward=lambda step: step.delivered, shared=False)
    _, returns = play(env, lambda me: 1.0, seed)
    assert returns.total() == env.result.summary["packets"]["delivered"] > 0


def test_waiting_is_charged_as_it_happens():
    flows = [{"name": "stuck", "kind": "saturated"}]
    keys = {"flows": flows, "duration": 0.5, "mac.buffer": 10, "channel.fading": "none"}
    _, outcomes = rewarded_episode(keys | {"stations": 2, "channel.snr_db": [25, -30]})
    for count in (20, 40):  # the second station's ten packets wait, and its age grows, all along
        steps = outcomes["2 up (stuck)"][:count]
        seconds = sum(step.seconds for step in steps)
        assert sum(step.waited_s for step in steps) == pytest.approx(10 * seconds, rel=0.2)
        assert sum(step.age_area for step in steps) == pytest.approx(seconds**2 / 2, rel=0.4)


def test_a_reward_of_ones_own_is_shared_by_all():
    env = parallel_env("voice-and-bulk", SHORT, reward=lambda outcome: outcome.seconds)
    _, returns = play(env, lambda me: 1.0)
    assert len(returns) == 10 and len(set(returns.values())) == 1
    assert returns["5 up (bulk)"] == pytest.approx(10 * 0.4, rel=0.1)


def test_observations_are_bounded_whatever_a_weight_is_given():
    huge = dict.fromkeys(("queue", "delay_s", "priority", "age_s", "snr_db", "throughput"), 1e12)
    for me in (dmw.StationView(**huge), dmw.StationView(snr_db=-np.inf)):
        assert (
            observe(me).shape == (len(FEATURES),) and 0 <= min(observe(me)) <= max(observe(me)) <= 1
        )
    me = dmw.StationView(10, True, 2, 30, 0.1, 0.4, 3, 0.9, 15, 1, 3, 4)
    expected = [1, 1, 0.5, 0.5, 0.75, 0.5, 0.8, 0.2, 0.75, 0.9, 0.5, 0.25, 0.5, 0.8]
    assert observe(me) == pytest.approx(expected)


@pytest.mark.parametrize("keys", [SHORT, {"mac.fill": False, "traffic.packet_bytes": 100}])
def test_the_libraries_own_checks_pass(keys):
    source = "voice-and-bulk" if keys is SHORT else {"stations": 3, "frames": 30}
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        parallel_api_test(parallel_env(source, keys), num_cycles=200)
        parallel_seed_test(lambda: parallel_env(source, keys), num_cycles=50)
        state_test(parallel_to_aec(parallel_env(source, keys)), parallel_env(source, keys))
        check_env(
            gymnasium.make("dmw.learn:dmw/Weights-v0", config=source, overrides=keys).unwrapped
        )


def test_the_stacked_environment_is_the_same_run():
    env = gymnasium.make("dmw.learn:dmw/Weights-v0", config="voice-and-bulk", overrides=SHORT)
    (_, info), over, total = env.reset(seed=3), False, 0
    while not over:
        weights = [dmw.WEIGHTS["m-lwdf"].weight(me) if me else 0 for me in info["views"]]
        _, reward, _, over, info = env.step(np.array(weights))
        total += reward
    expected = dmw.run("voice-and-bulk", SHORT | {"seed": 3}, save=False)
    assert figures(env.unwrapped.result) == figures(expected)
    assert total == pytest.approx(expected.summary["packets"]["delivered"] * 160 * 8e-6, rel=0.1)


def stacked_env(config, overrides=None):
    return gymnasium.make("dmw.learn:dmw/Weights-v0", config=config, overrides=overrides).unwrapped


def seeds_played(env, *given):
    """Of episodes without traffic, which have one step."""
    seeds = []
    for seed in given:
        env.reset(seed=seed)
        env.step([0] if isinstance(env, gymnasium.Env) else {})
        seeds.append(env.result.summary["seed"])
    return seeds


IDLE = {"stations": 1, "frames": 1, "traffic": {"load": 0}}


@pytest.mark.parametrize("make", [parallel_env, stacked_env])
def test_copies_that_nobody_seeds_play_different_episodes(make):
    first = make(IDLE)
    envs = [first, copy.deepcopy(first), make(IDLE), make(dmw.load_config(IDLE))]
    envs.append(make(dmw.load_config(IDLE)))
    assert len({seed for env in envs for seed in seeds_played(env, None, None)}) == 10


@pytest.mark.parametrize("make", [parallel_env, stacked_env])
def test_a_seed_that_the_user_gives_repeats_the_episodes_that_follow(make):
    seeds = seeds_played(make(IDLE), 1, None, None)
    assert seeds[0] == 1 and len(set(seeds)) == 3
    assert seeds_played(make(IDLE), None, 1, None, None)[1:] == seeds
    seeded = IDLE | {"seed": 1}
    for env in (make(IDLE, {"seed": 1}), make(seeded), make(dmw.load_config(seeded))):
        assert seeds_played(env, None, None, None, 0) == [*seeds, 0]


def test_gymnasiums_own_generator_decides_the_episodes():
    first, second = stacked_env(IDLE), stacked_env(IDLE)
    first.np_random, second.np_random = np.random.default_rng(5), np.random.default_rng(5)
    assert seeds_played(first, None, None) == seeds_played(second, None, None)


@pytest.mark.parametrize("length", [{"duration": 0.2}, {"frames": 15}])
@pytest.mark.parametrize("fill", [False, True])
def test_the_last_observation_shows_the_queues_that_are_left(fill, length):
    flows = [
        {"name": "full", "kind": "saturated", "direction": "both"},
        {"name": "unborn", "kind": "saturated", "start": 100},
    ]
    keys = {"mac.fill": fill, "stations": 2, "flows": flows, "channel.fading": "none"} | length
    env = parallel_env({}, keys | {"mac.buffer": 90, "capture.packets": True})
    env.reset(seed=1)
    while env.agents:
        observations, *_, infos = env.step(dict.fromkeys(env.agents, 0.5))
    packets = env.result.packets
    fates = Counter(zip(packets["station"], packets["direction"], packets["fate"], strict=True))
    for agent, seen in observations.items():
        station, direction, flow = agent.split()
        if flow == "(full)":  # a node also counts delivered packets, until they are acknowledged
            left = fates[int(station), direction, "queued"]
            assert left > 0 and left / (left + 10) - 0.01 <= seen[FEATURES.index("queue")] <= 0.9
            assert (observe(infos[agent]["view"]) == seen).all()
        else:
            assert not seen.any()


def test_the_state_is_all_observations_in_the_order_of_the_agents():
    env = parallel_env("mixed-deadlines", {"duration": 0.1})
    with pytest.raises(InputError, match="call reset"):
        env.state()
    env.reset(seed=1)
    while env.agents:
        observations, *_ = env.step(dict.fromkeys(env.agents, 0.5))
        rows = [observations[agent] for agent in env.possible_agents]
        assert env.state().any() and (env.state() == np.concatenate(rows)).all()


def test_an_episode_that_is_left_midway_leaves_nothing_behind():
    env = parallel_env("mixed-deadlines")
    for _ in range(3):
        env.reset()
        for _ in range(10):
            env.step(dict.fromkeys(env.agents, 0.5))
    del env
    gc.collect()
    assert [
        each
        for each in gc.get_objects()
        if type(each) is greenlet.greenlet and each.parent and each
    ] == []


def test_a_program_may_end_during_an_episode():
    script = "import dmw; env = dmw.learn.parallel_env(); env.reset()"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True).stderr == b""


def test_an_episode_without_traffic_has_one_step():
    env = parallel_env({}, {"traffic.load": 0, "frames": 3})
    assert len(play(env, lambda me: 1.0)[0]) == 1 and env.result.summary["frames"] == 3


@pytest.mark.parametrize(
    ("keys", "arguments", "reason"),
    [
        ({"backend": "loopback"}, {}, "set backend=link"),
        ({"policy.name": "tdma"}, {}, "no weight to learn"),
        ({"policy.name": "dcf"}, {}, "no weight to learn"),
        ({"policy.name": dmw.POLICIES["q-csma"].replace(name="mine")}, {}, "no weight to learn"),
        ({}, {"reward": "dealy"}, "delay"),
        ({}, {"reward": ["delay"]}, "reward: none is called"),
    ],
)
def test_what_cannot_be_learned_is_refused(keys, arguments, reason):
    with pytest.raises(InputError, match=reason):
        parallel_env("voice-and-bulk", keys, **arguments)


@pytest.mark.parametrize("action", [np.nan, None, [1, 2], "heavy"])
def test_a_bad_action_is_refused_and_the_episode_goes_on(action):
    env = parallel_env("voice-and-bulk", SHORT)
    with pytest.raises(InputError, match="call reset"):
        env.step({})
    env.reset(seed=1)
    with pytest.raises(InputError, match="must be one number"):
        env.step(dict.fromkeys(env.agents, action))
    assert env.step(dict.fromkeys(env.agents, np.float32([0.5])))[0].keys() == set(env.agents)


def test_a_list_of_actions_or_a_reward_of_none_is_refused():
    env = parallel_env("voice-and-bulk", SHORT, reward=lambda outcome: None)
    env.reset()
    with pytest.raises(InputError, match="as a dict"):
        env.step([0.5] * 10)
    with pytest.raises(InputError, match="returned None"):
        env.step(dict.fromkeys(env.agents, 0.5))


def test_environments_run_in_processes_of_their_own():
    options = {
        "config": "voice-and-bulk",
        "overrides": SHORT,
        "vector_kwargs": {"context": "spawn"},
    }
    envs = gymnasium.make_vec("dmw.learn:dmw/Weights-v0", 2, "async", **options)
    _, infos = envs.reset(seed=1)
    assert {me.p.stations for views in infos["views"] for me in views if me} == {6}
    assert envs.step(envs.action_space.sample())[0].shape == (2, 10, len(FEATURES))
    envs.close()


def test_another_thread_cannot_step_an_episode_but_can_begin_its_own():
    env = parallel_env("voice-and-bulk", {"duration": 0.1})
    env.reset()
    with ThreadPoolExecutor(1) as other:
        with pytest.raises(InputError, match="in the thread that called reset"):
            other.submit(env.step, dict.fromkeys(env.agents, 0.5)).result()
        other.submit(play, env, lambda me: 1.0).result()
    assert env.result.summary["status"] == "complete"


def test_an_environment_is_copied_only_between_episodes():
    env = pickle.loads(pickle.dumps(parallel_env("voice-and-bulk", {"duration": 0.1})))
    play(env, lambda me: 1.0)
    twin = copy.deepcopy(env)
    assert play(twin, lambda me: 1.0, None)[1] == play(env, lambda me: 1.0, None)[1]
    env.reset()
    with pytest.raises(InputError, match="midway"):
        copy.copy(env)


@pytest.mark.parametrize("action", [None, (np.ones(1), None), [1, 2], np.nan])
def test_a_trained_function_must_give_one_number(action):
    with pytest.raises(ValueError, match="must give one number"):
        as_weight(lambda seen: action)(dmw.StationView())
    with pytest.raises(InputError, match="give a function"):
        as_weight(action)


def test_the_model_says_that_the_weight_may_be_what_slows_it(caplog):
    weight = as_weight(lambda seen: seen[FEATURES.index("queue")])
    assert dmw.run("paper", {"frames": 20}, weight=weight, save=False).summary["throughput"] > 0
    assert "cannot compile policy dmw-rs with its weight" in caplog.text


def test_a_learned_weight_has_its_functions_name():
    assert [as_weight(each).__name__ for each in (max, lambda seen: 1)] == ["max", "learned"]


NETWORK = """
import dmw.learn, my_layers

def net(seen):
    return my_layers.Product().of(seen[4:5], seen[dmw.learn.FEATURES.index("rate")])
"""


def test_a_learned_weight_is_kept_and_runs_without_its_module_or_the_extra(tmp_path, monkeypatch):
    (tmp_path / "my_network.py").write_text(NETWORK)
    (tmp_path / "my_layers.py").write_text("class Product:\n    def of(s, a, b): return a * b\n")
    monkeypatch.syspath_prepend(tmp_path)
    net = __import__("my_network").net
    env = parallel_env("mixed-deadlines", SHORT)
    play(env, lambda me: net(observe(me)))
    result = dmw.run("mixed-deadlines", SHORT, weight=as_weight(net), out=tmp_path / "run")
    assert result.flows == env.result.flows
    (tmp_path / "my_network.py").unlink()
    (tmp_path / "my_layers.py").unlink()
    script = "import sys; sys.modules.update(gymnasium=None, pettingzoo=None, greenlet=None)\n"
    script += "import dmw; print(dmw.run(sys.argv[1], save=False).summary['mean_delay_s'])\n"
    script += "dmw.learn.parallel_env"
    command = [sys.executable, "-c", script, result.folder]
    there = subprocess.run(command, capture_output=True, text=True)
    assert float(there.stdout) == result.summary["mean_delay_s"]
    assert "pip install -e '.[learn]'" in there.stderr


def test_a_module_may_have_two_names_and_stays_as_the_user_registered_it(tmp_path, monkeypatch):
    (tmp_path / "twice.py").write_text("def net(seen):\n    return seen[4]\n")
    monkeypatch.syspath_prepend(tmp_path)
    module = __import__("twice")
    monkeypatch.setitem(sys.modules, "second_name", module)
    options = {"overrides": SHORT, "weight": as_weight(module.net), "save": False}
    assert dmw.run("mixed-deadlines", **options).summary["status"] == "complete"
    assert "twice" not in cloudpickle.list_registry_pickle_by_value()
    cloudpickle.register_pickle_by_value(module)
    dmw.run("mixed-deadlines", **options)
    assert "twice" in cloudpickle.list_registry_pickle_by_value()
    cloudpickle.unregister_pickle_by_value(module)


@pytest.mark.gnuradio
def test_the_example_trains_compares_and_rehearses(tmp_path):
    example = Path(__file__).parents[2] / "examples" / "learn_weight.py"
    text = (
        example.read_text()
        .replace("2.0, 12", "0.2, 4")
        .replace("seeds=seeds", "overrides={'duration': 0.4}, seeds=seeds")
    )
    (tmp_path / "short.py").write_text(text)
    command = [sys.executable, "short.py", "--generations=2", "--seeds=2", "--out=out"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "generation 2 of 2" in done.stderr and "fewer deadlines than" in done.stdout
    assert dmw.load_result(tmp_path / "out" / "radio").summary["packets"]["delivered"] > 50
