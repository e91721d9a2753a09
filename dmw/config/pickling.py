"""Pickles a user's functions with their code, and finds which of their modules are left out."""

import hashlib
import io
import os
import pickle
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from dmw.config import usercode


def pickled(value: Any, names: set[str], steady: bool = False) -> bytes:
    """With the code that it uses of these modules: a worker may lack them, or have older ones.

    A `steady` pickle is the same in every process. Its classes load as new ones, which a module
    that is not among `names` would not know.
    """
    import cloudpickle

    # By their own names: multiprocessing, for one, lists `__main__` under a second name too.
    own_names = {getattr(sys.modules.get(name), "__name__", "") for name in names}
    own_names -= cloudpickle.list_registry_pickle_by_value()  # the user's own choice stays
    modules = [sys.modules[n] for n in own_names if n in sys.modules and not _is_pythons(n)]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        data = cloudpickle.dumps(value)
        # Once more, because the first time leaves a note on each class.
        return _with_steady_ids(cloudpickle.dumps(value)) if steady else data
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def imported_by(data: bytes) -> set[str]:
    """The modules that must be present wherever a pickle is loaded."""
    watcher = _Watcher(io.BytesIO(data))
    watcher.names = set()
    watcher.load()
    return watcher.names


def is_a_library(module: str) -> bool:
    return _is_pythons(module) or usercode.is_installed(path_of(module))


def loaded_from_source() -> list[str]:
    """The modules whose code a pickle can hold."""
    return [name for name in list(sys.modules) if _file_of(name).endswith(".py")]


def users_own(modules: Iterable[str], function: Any) -> set[str]:
    """Those that lie in the working folder or the function's, and are no library."""
    own = path_of(getattr(function, "__module__", ""))  # a notebook has none
    folders = [Path.cwd(), Path(own).resolve().parent] if own else [Path.cwd()]
    return {
        name
        for name in modules
        if name.partition(".")[0] not in usercode.OUR_PACKAGES
        and not is_a_library(name)
        and os.path.exists(path := path_of(name))
        and any(map(Path(path).resolve().is_relative_to, folders))
    }


def path_of(name: str) -> str:
    """A module's file, or the folder of a package that has no `__init__.py`."""
    return _file_of(name) or str(next(iter(getattr(sys.modules.get(name), "__path__", ())), ""))


def _file_of(name: str) -> str:
    return str(getattr(sys.modules.get(name), "__file__", None) or "")


def _is_pythons(module: str) -> bool:
    """By its place too, since a user may call a file `sched.py`."""
    file = _file_of(module)
    is_named_so = str(module).partition(".")[0] in sys.stdlib_module_names
    return is_named_so and (not file or usercode.is_pythons(file))


def _with_steady_ids(data: bytes) -> bytes:
    """cloudpickle gives each class a random id, but a sweep resumes only with the same bytes."""
    from cloudpickle import cloudpickle

    known = (each.encode() for each in getattr(cloudpickle, "_DYNAMIC_CLASS_TRACKER_BY_ID", ()))
    ids = sorted((each for each in known if each in data), key=data.index)
    content = data
    for each in ids:
        content = content.replace(each, b"")
    digest = hashlib.sha256(content)
    for each in ids:
        digest.update(b"next")
        data = data.replace(each, digest.hexdigest()[: len(each)].encode())
    return data


class _Watcher(pickle.Unpickler):
    names: set[str]

    def find_class(self, module: str, name: str) -> Any:
        self.names.add(module)
        found = super().find_class(module, name)
        return self._noting(found) if name == "subimport" else found

    def _noting(self, subimport: Callable[[str], Any]) -> Callable[[str], Any]:
        """cloudpickle loads a whole module by calling that function with its name."""

        def noted(name: str) -> Any:
            self.names.add(name)
            return subimport(name)

        return noted
