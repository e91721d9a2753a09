"""Turns a policy or weight from a notebook into a file, which a config can name and a run keep."""

import base64
import functools
import hashlib
import inspect
import logging
import os
import re
import sys
import tempfile
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from dmw.config import pickling
from dmw.errors import InputError
from mac.scheduling.checks import users_rules
from mac.scheduling.policies import POLICIES
from mac.scheduling.policy import Policy
from mac.scheduling.weights import WEIGHTS, Weight

_NOT_KEPT = (
    "%s needs your module %s, which is not kept with the run. A repeat, or another host, uses "
    "whatever it finds under that name. To keep it, give a file that imports it at its top."
)
_FILE = """\
# dmw wrote this from an object in a running Python {python}, and it needs that version.
{source}import base64
import pickle

{names} = pickle.loads(
    base64.b64decode(
        \"\"\"
{data}\"\"\"
    )
)
"""

log = logging.getLogger(__name__)


def name_for(key: str, value: Any) -> str:
    """What stands in a config for the object given as `policy.name`, `weight` or `window`."""
    helpers: set[str] = set()
    trained = None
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
            # A model may need any of them.
            helpers = pickling.users_own(pickling.loaded_from_source(), trained)
        label = getattr(value.weight, "__name__", "weight")
    for name, built_in in known.items():
        if value == built_in:
            return name
    modules = {getattr(function, "__module__", "") for function in functions} | helpers
    data, imported = _pickled(key, value, modules, steady=trained is not None)
    missing = {name for each in functions for name in pickling.users_own(imported, each)}
    text = _FILE.format(
        python=".".join(map(str, sys.version_info[:2])),
        source=_notes_on_missing(key, missing) + "".join(map(_commented_source, functions)),
        names=names,
        data=base64.encodebytes(data).decode(),
    )
    return str(_store(re.sub(r"[^\w-]", "", label, flags=re.ASCII)[:40] or "policy", text))


def with_code(overrides: Mapping[str, Any] | None, policy: Any, weight: Any) -> dict[str, Any]:
    """The overrides, with the objects that were given as arguments of their own."""
    given = {"policy.name": policy, "policy.weight": weight}
    return {**(overrides or {}), **{key: each for key, each in given.items() if each is not None}}


def is_object(value: Any) -> bool:
    return callable(value) or isinstance(value, Policy | Weight)


def _unwrapped(function: Any) -> Any:
    """The user's own code behind a learned weight, or None if that is a library's."""
    while isinstance(function, functools.partial):
        function = function.func
    return None if pickling.is_a_library(getattr(function, "__module__", "")) else function


def _pickled(key: str, value: Any, modules: set[str], steady: bool) -> tuple[bytes, set[str]]:
    """Also gives the modules that the pickle imports."""
    try:
        data = pickling.pickled(value, modules, steady)
        return data, pickling.imported_by(data)
    except Exception as error:
        fix = "Let it use only what it needs, or give a file that loads the rest at its top"
        if isinstance(error, pickling.WholeModuleError):
            fix = (
                "Where it uses a module of yours as `module.name`, write "
                "`from module import name`, so that only that part is kept"
            )
        raise InputError(f"{key}: it cannot be kept with the run: {error}. {fix}") from None


def _notes_on_missing(key: str, modules: set[str]) -> str:
    """Lines that change with those modules, so that a sweep does not resume after an edit."""
    if modules:
        log.warning(_NOT_KEPT, key, ", ".join(sorted(modules)))
    lines = ""
    for name in sorted(modules):
        with suppress(OSError):  # a package may be only a folder
            digest = hashlib.sha256(Path(pickling.path_of(name)).read_bytes()).hexdigest()
            lines += f"# It imports {name}, whose SHA-256 was {digest}.\n"
    return lines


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
