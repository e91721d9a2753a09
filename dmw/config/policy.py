"""Finds the policy and the weight that a config names: built-in ones, or a user's Python files."""

from collections.abc import Hashable, Iterable, Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

from dmw.config import usercode
from dmw.config.problems import KeyProblem, suggestion
from dmw.config.schema import Config
from dmw.errors import InputError, RunError
from mac.dcf.settings import Window
from mac.methods import DCF
from mac.scheduling.checks import checked, checked_window, is_ours
from mac.scheduling.names import UnlistedError, parameter_problem
from mac.scheduling.policies import POLICIES
from mac.scheduling.policy import Parameters, Policy, PolicyError, bound, is_unweighted, takes
from mac.scheduling.spare import SPARE
from mac.scheduling.weights import (
    DEFAULT_WEIGHT,
    MOST_ALPHA,
    WEIGHT_PARAMETERS,
    WEIGHTS,
    Weight,
    alpha_fair,
)

# The keys of `policy` that may name a file, and what a run's folder calls its copy.
COPIES = {"name": "policy", "weight": "weight", "window": "window"}
_RESULTS_ARE_IN = "\nThe results so far are in "
NO_NODES = "dcf is a baseline for runs and sweeps; it has no nodes to step or connect"


def bind_policy(
    config: Config, policy: Policy | None = None, weight: Weight | None = None
) -> tuple[Policy, Parameters]:
    """A `policy` or `weight` that is given takes the place of the one that the config names.

    A function cannot declare parameters, so a user's given `weight` gets all that the config sets.
    """
    has_own_code = "weight" in user_files(config.policy.model_dump())
    has_own_code |= policy is not None and policy not in POLICIES.values()
    policy = _with_weight(policy or find_policy(config.policy.name), config, weight)
    if policy.model_only and config.backend != "model":
        raise KeyProblem(
            "policy.name",
            f"{policy.name} runs only on the model: {policy.model_only}. Set backend=model",
        )
    if policy.filled_only and not config.mac.fill:
        fix = "Set mac.fill=true" + (" and backend=link" if config.backend == "model" else "")
        raise KeyProblem(
            "policy.name", f"{policy.name} needs the filled frame: {policy.filled_only}. {fix}"
        )
    policy = _with_spare(policy, config.mac.spare)
    shared = _shared_keys(policy)
    values = {
        key: value
        for key, value in config.policy.model_dump(exclude={"name", "parameters"}).items()
        if key in shared and value is not None
    }
    own = [key for key in policy.parameters if key not in shared]
    for key, value in config.policy.parameters.items():
        if key in shared:
            raise KeyProblem(f"policy.parameters.{key}", f"write it as policy.{key}")
        if key in own:
            values[key] = value
        elif policy.name not in POLICIES or has_own_code:
            # Ours ignore it, so that a sweep can set a file's policy beside them.
            fix = suggestion(key, own) if own else "it declares none"
            raise KeyProblem(f"policy.parameters.{key}", f"{policy.name} has no such one; {fix}")
    alpha = values.get("alpha", 1.0)
    if policy.weight is alpha_fair and (isinstance(alpha, list) or not 0 <= alpha <= MOST_ALPHA):
        raise KeyProblem("policy.parameters.alpha", f"give one number from 0 to {MOST_ALPHA:g}")
    try:
        p = policy.bind(config.stations, config.mac.buffer * config.phy.rates[-1], **values)
    except (TypeError, ValueError) as error:
        raise KeyProblem("policy.name", f"{policy.name} has a bad parameter: {error}") from None
    return checked(policy), p


def bind_window(config: Config) -> tuple[Window | None, Parameters]:
    """DCF's contention window, if the config replaces it, and its parameters."""
    if (name := config.policy.window) is None:
        return None, None
    if not name.endswith(".py"):
        raise KeyProblem("policy.window", "name a FILE.py that defines `window(me)`, or null")
    names = _names_in("policy.window", name, "window", {})
    if not (callable(window := names.get("window")) and takes(window, 1)):
        raise KeyProblem("policy.window", f"{name} must define a function `window(me)`")
    defaults, given = names.get("parameters", {}), config.policy.parameters
    if not isinstance(defaults, dict):
        raise KeyProblem("policy.window", f"{name}: `parameters` must be a dict of numbers")
    for key in sorted(given.keys() - defaults.keys()):
        fix = suggestion(key, list(defaults)) if defaults else "it declares none"
        raise KeyProblem(f"policy.parameters.{key}", f"{name} has no such one; {fix}")
    try:
        p = bound(config.stations, config.mac.buffer * config.phy.rates[-1], True, defaults | given)
    except (TypeError, ValueError) as error:
        raise KeyProblem("policy.window", f"{name} has a bad parameter: {error}") from None
    return checked_window(window), p


def check_files(config: Config) -> None:
    """A run keeps a copy of each, also of one that its policy does not use."""
    for key, path in user_files(config.policy.model_dump()).items():
        _names_in(f"policy.{key}", path, key, ())


def follows_weight(config: Config) -> bool:
    """Whether `policy.weight` has a say in whom this config's policy serves."""
    if config.policy.name == DCF.name:
        return False
    return _with_spare(find_policy(config.policy.name), config.mac.spare).follows_weight


def find_policy(name: str) -> Policy:
    if name == DCF.name:
        raise KeyProblem("policy.name", NO_NODES)
    if name in POLICIES:
        return POLICIES[name]
    if name in WEIGHTS:
        raise KeyProblem("policy.name", f"{name} is a weight; set policy.weight={name}")
    policy = _names_in("policy.name", name, "policy", [*POLICIES, DCF.name]).get("policy")
    if not isinstance(policy, Policy):
        raise KeyProblem(
            "policy.name",
            f"{name} must set `policy` to a dmw.Policy, such as POLICIES['dmw-rs'].replace(...) "
            "with your rules; a file with only `weight` is policy.weight",
        )
    return policy


def failed_run(message: str, folder: Path | None) -> RunError:
    """It says where the results are, in place of what a node's message said about its own."""
    cause = message.partition(_RESULTS_ARE_IN)[0]
    return RunError(f"{cause}{_RESULTS_ARE_IN}{folder}" if folder else cause)


def mistake(config: Config, error: PolicyError, folder: Path | None = None) -> RunError:
    """The failed run that a rule's mistake makes. `folder` holds its results."""
    message = str(error) if ", line " in str(error) else f"{config.policy.name}: {error}"
    if isinstance(error, UnlistedError):  # from a built-in rule, as a user's own names its line
        message += ", which a built-in rule needs; begin with POLICIES[NAME].replace(...)"
    return failed_run(message, folder)


def user_files(section: dict[str, Any]) -> dict[str, str]:
    """The Python files that a config's `policy` section names, by key."""
    return {key: section[key] for key in COPIES if str(section.get(key)).endswith(".py")}


def keep_copies(config: Config, folder: Path) -> None:
    """Into a run's folder: policy.py, and with what it needs also in policy-files/."""
    for key, path in user_files(config.policy.model_dump()).items():
        bundle, name = usercode.load(path).bundle, f"{COPIES[key]}.py"
        (folder / name).write_bytes(bundle.source)
        if bundle.needs:
            bundle.write(folder / f"{COPIES[key]}-files", name)


def kept_copy(folder: Path, key: str) -> Path | None:
    name = f"{COPIES[key]}.py"
    paths = folder / f"{COPIES[key]}-files" / name, folder / name
    return next((path for path in paths if path.exists()), None)


def _names_in(key: str, name: str, what: str, built_in: Iterable[str]) -> dict[str, Any]:
    if not name.endswith(".py"):
        fix = suggestion(name, [*built_in, "FILE.py"])
        raise KeyProblem(key, f"no {what} is called {name!r}; {fix}")
    try:
        return usercode.load(name).names
    except InputError as error:
        raise KeyProblem(key, str(error)) from None


def _with_weight(policy: Policy, config: Config, given: Weight | None) -> Policy:
    """The default leaves a policy its own weight."""
    name = config.policy.weight
    if name == DEFAULT_WEIGHT and not given:
        return policy
    weight = given or WEIGHTS.get(name)
    names: dict[str, Any] = {}  # of the user's file, if the weight has one
    if weight is None:
        names = _names_in("policy.weight", name, "weight", WEIGHTS)
        if not callable(names.get("weight")):
            raise KeyProblem("policy.weight", f"{name} must define a function `weight(me)`")
        weight = Weight(names["weight"], names.get("average"))
    if not isinstance(weight.weight, Hashable):
        fix = "wrap it in a function, or give its dataclass `frozen=True`"
        raise KeyProblem("policy.weight", f"this object cannot be hashed; {fix}")
    parameters = names.get("parameters", {}) if names else WEIGHT_PARAMETERS.get(weight.weight, {})
    if given and not is_ours(given.weight):
        set_here = config.policy.parameters
        parameters = {key: set_here[key] for key in set_here if key not in policy.parameters}
    _check_weights_parameters(policy, parameters, name)
    if is_unweighted(policy.weight):
        return policy.replace(parameters=parameters) if parameters else policy
    try:
        defaults = tuple((k, tuple(v) if isinstance(v, list) else v) for k, v in parameters.items())
        return _combined(policy, weight, defaults)
    except (PolicyError, TypeError) as error:
        raise KeyProblem("policy.weight", f"{name}: {error}") from None


def _check_weights_parameters(policy: Policy, parameters: Any, name: str) -> None:
    """They join the policy's own, so one called `delta` would also change how dmw-rs contends."""
    if not isinstance(parameters, Mapping):
        raise KeyProblem("policy.weight", f"{name}: `parameters` must be a dict of numbers")
    if problem := parameter_problem(parameters):
        raise KeyProblem("policy.weight", f"{name}: {problem}")
    for key in sorted(_shared_keys(policy) & parameters.keys()):
        if parameters[key] != policy.parameters[key]:
            fix = f"rename it, or set policy.{key} if you mean that one"
            raise KeyProblem(
                "policy.weight", f"{name}: {policy.name} has a parameter {key!r} too; {fix}"
            )


def _with_spare(policy: Policy, spare: str | None) -> Policy:
    """The default leaves a policy its own rule `share`."""
    if spare is None:
        return policy
    if not is_ours(policy.share):
        fix = "set it to null, or take `share` out of the policy"
        raise KeyProblem("mac.spare", f"{policy.name} shares the spare time by its own rule; {fix}")
    if spare == "weight" and policy.sends_weights:
        return policy
    if spare == "none" and policy.filled_only:
        raise KeyProblem("mac.spare", f"{policy.name} has no winner, so nobody would be served")
    return policy.replace(share=SPARE[spare])


@lru_cache(maxsize=32)
def _combined(policy: Policy, weight: Weight, parameters: tuple[tuple[str, Any], ...]) -> Policy:
    """The same object each time, so that the model compiles it once."""
    return policy.replace(**weight._asdict(), parameters=dict(parameters))


def _shared_keys(policy: Policy) -> set[str]:
    """Parameters that a policy has from a built-in one, default and all, are keys of `policy`."""
    return {
        key
        for built_in in POLICIES.values()
        for key, default in built_in.parameters.items()
        if policy.parameters.get(key) == default
    }
