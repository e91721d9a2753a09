"""From a bench's arguments to a network that has only what the test gave it."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from dmw.config import build
from dmw.config.draft import Draft
from dmw.config.load import Source, load_config, read_draft
from dmw.config.objects import is_object, with_code
from dmw.config.problems import KeyProblem
from dmw.config.schema import Config
from dmw.errors import InputError
from mac.scheduling.policy import Policy
from mac.scheduling.weights import Weight
from mac.settings import Settings
from sim_backend.traffic.arrivals import TrafficSpec

DEFAULT_SNR_DB = 30.0
_NOT_FROM_A_PRESET = ("channel", "impairments", "interference", "capture", "link", "duration")
_GIVES_TRAFFIC = re.compile(r"flows|(traffic|flows\..+)\.(kind|load|packets_per_second|file)")
_DEFAULTS = {
    "backend": "link",
    "channel.fading": "none",
    "channel.snr_db": DEFAULT_SNR_DB,
    "policy.initial_alpha": 0,  # from its cold start, DMW-RS would need 500 rounds
}


class Network(NamedTuple):
    config: Config
    settings: Settings
    traffic: tuple[TrafficSpec, ...]


def make_network(
    source: Source,
    overrides: Mapping[str, Any] | None,
    snr_db: float | Sequence[float] | None,
    policy: Any,
    weight: Any,
) -> Network:
    keys = with_code(overrides, policy, weight)
    if snr_db is not None:
        keys["channel.snr_db"] = snr_db
    # A run works on a copy of these. A test's own objects may want to count their calls.
    policy, weight = (_take_object(keys, key) for key in ("policy.name", "policy.weight"))
    if policy is not None and not isinstance(policy, Policy):
        raise InputError("policy: give a dmw.Policy; a function goes in `weight`")
    if isinstance(weight, Policy):
        raise InputError("weight: give a function; a dmw.Policy goes in `policy`")
    if weight is not None and not isinstance(weight, Weight):
        weight = Weight(weight)
    draft, given = _draft(source, keys)
    config = _check_for_objects(draft) if policy or weight else draft.check()
    if config.backend != "link":
        raise InputError("backend: the bench runs on link's medium; leave this key out")
    try:
        settings = build.settings(config, policy=policy, weight=weight)
    except KeyProblem as problem:
        raise InputError(str(problem)) from None
    return Network(config, settings, _traffic(config, given))


def _check_for_objects(draft: Draft) -> Config:
    """The config does not name the test's objects, so its check cannot know their parameters."""
    section = draft.values.get("policy")
    given = section.pop("parameters", {}) if isinstance(section, dict) else {}
    parameters = load_config({"policy": {"parameters": given}}).policy.parameters
    config = draft.check()
    policy = config.policy.model_copy(update={"parameters": parameters})
    return config.model_copy(update={"policy": policy})


def _take_object(keys: dict[str, Any], key: str) -> Any:
    return keys.pop(key) if is_object(keys.get(key)) else None


def _draft(source: Source, keys: Mapping[str, Any]) -> tuple[Draft, set[str]]:
    """Also returns the keys that the test itself gave. Those of a dict count as that."""
    own = dict(source) if isinstance(source, Mapping) else {"extends": source}
    extends = own.pop("extends", None)
    if isinstance(source, Mapping):
        draft = read_draft({"extends": extends} if extends else {})
    else:
        draft = read_draft(source)
    for key in _NOT_FROM_A_PRESET:
        draft.values.pop(key, None)
    draft.add_layer({"frames": 1, **_DEFAULTS}, "Bench", {}, Path())
    ours = draft.top
    for layer in (own, keys):
        draft.add_layer(layer, "Bench", {}, Path())
    flows = draft.values.get("flows")
    for flow in flows if isinstance(flows, list) else ():
        if isinstance(flow, dict) and not flow.get("file") and flow.get("kind") != "saturated":
            flow.setdefault("packets_per_second", 0)
    return draft, {key for key, layer in draft.layers.items() if layer > ours}


def _traffic(config: Config, given: set[str]) -> tuple[TrafficSpec, ...]:
    """A preset's flows bring no packets. They are still fed, so that deadlines pass."""
    if any(_GIVES_TRAFFIC.fullmatch(key) for key in given):
        return build.traffic(config)
    flows = build.traffic(config) if config.flows else ()
    return tuple(
        replace(flow, kind="constant", rates=[0.0] * len(flow.rates), tracks=()) for flow in flows
    )
