"""Turns a policy or weight from a notebook into a file, which a config can name and a run keep."""

import base64
import functools
import hashlib
import inspect
import os
import re
import sys
import tempfile
import textwrap
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from dmw.errors import InputError
from mac.scheduling.checks import users_rules
from mac.scheduling.policies import POLICIES
from mac.scheduling.policy import Policy
from mac.scheduling.weights import WEIGHTS, Weight

_INSTALLED = "-packages" + os.sep  # in the path of a library
_ON_EVERY_HOST = {"dmw", "mac", "sim_backend", "flowgraphs", *sys.stdlib_module_names}
_FILE = """\
# dmw wrote this from an object in a running Python {python}, and it needs that version.
{source}import base64
import pickle

{names} = pickle.loads(
    base64.b64decode(
        \"\"\"
{data}
\"\"\"
    )
)
"""


def name_for(key: str, value: Any) -> str:
    """What stands in a config for the object given as `policy.name`, `weight` or `window`."""
    helpers: set[str] = set()
    if key == "policy.name":
        if not isinstance(value, Policy):
            raise InputError("policy.name: give a dmw.Policy; a function goes in policy.weight")
        known: dict[str, Any] = POLICIES
        names, label, functions = "policy", value.name, list(users_rules(value).values())
    elif key == "policy.window":
        known, names, functions = {}, "window", [value]
        label = getattr(value, "__name__", "window")
    else:
        if isinstance(value, Policy):
            raise InputError("policy.weight: give a function; a dmw.Policy goes in policy.name")
        value, known = value if isinstance(value, Weight) else Weight(value), WEIGHTS
        names, functions = "weight, average", list(filter(None, value))
        if trained := _unwrapped(getattr(value.weight, "wraps", None)):
            functions.append(trained)
            helpers = _modules_beside(trained)
        label = getattr(value.weight, "__name__", "weight")
    for name, built_in in known.items():
        if value == built_in:
            return name
    modules = {getattr(function, "__module__", "") for function in functions} | helpers
    text = _FILE.format(
        python=".".join(map(str, sys.version_info[:2])),
        source="".join(map(_commented_source, functions)),
        names=names,
        data=textwrap.fill(base64.b64encode(_pickled(key, value, modules)).decode(), 100),
    )
    return str(_store(re.sub(r"[^\w-]", "", label, flags=re.ASCII)[:40] or "policy", text))


def with_code(overrides: Mapping[str, Any] | None, policy: Any, weight: Any) -> dict[str, Any]:
    """The overrides, with the objects that were given as arguments of their own."""
    given = {"policy.name": policy, "policy.weight": weight}
    return {**(overrides or {}), **{key: each for key, each in given.items() if each is not None}}


def is_object(value: Any) -> bool:
    return callable(value) or isinstance(value, Policy | Weight)


def _unwrapped(function: Any) -> Any:
    """The user's own code behind a learned weight, or None if that is an installed library's."""
    while isinstance(function, functools.partial):
        function = function.func
    return None if _INSTALLED in _file_of(getattr(function, "__module__", "")) else function


def _modules_beside(function: Any) -> set[str]:
    """The user's own modules, in the working folder or the function's. A model may need any."""
    own = _file_of(getattr(function, "__module__", ""))  # a notebook has none
    folders = [Path.cwd(), Path(own).resolve().parent] if own else [Path.cwd()]
    return {
        name
        for name in list(sys.modules)
        if name.partition(".")[0] not in _ON_EVERY_HOST
        and (file := _file_of(name)).endswith(".py")
        and _INSTALLED not in file
        and any(map(Path(file).resolve().is_relative_to, folders))
    }


def _file_of(module: str) -> str:
    return str(getattr(sys.modules.get(module), "__file__", None) or "")


def _pickled(key: str, value: Any, names: set[str]) -> bytes:
    """With the code that it uses of these modules: a worker may lack them, or have older ones."""
    import cloudpickle

    # By their own names: multiprocessing, for one, lists `__main__` under a second name too.
    own_names = {getattr(sys.modules.get(name), "__name__", "") for name in names}
    own_names -= cloudpickle.list_registry_pickle_by_value()  # the user's own choice stays
    modules = [sys.modules[name] for name in own_names if name in sys.modules]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return cloudpickle.dumps(value)
    except Exception as error:
        raise InputError(f"{key}: it cannot be kept with the run: {error}") from None
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def _commented_source(function: Any) -> str:
    with suppress(OSError, TypeError):
        return "".join(f"# {line}\n" for line in inspect.getsource(function).splitlines())
    return ""


def _store(label: str, text: str) -> Path:
    """In the user's cache, under its content's digest, so that the same sweep resumes."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    folder = cache / "dmw" / "policies" / hashlib.sha256(text.encode()).hexdigest()[:16]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        handle, scratch = tempfile.mkstemp(dir=folder)
    except OSError:
        folder = Path(tempfile.mkdtemp(prefix="dmw-policy-"))
        handle, scratch = tempfile.mkstemp(dir=folder)
    with open(handle, "w", encoding="utf-8") as file:
        file.write(text)
    return Path(scratch).replace(folder / f"{label}.py").resolve()
