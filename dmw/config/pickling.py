"""Pickles a user's functions with their code, and finds which of their modules are left out."""

import copyreg
import hashlib
import io
import os
import pickle
import sys
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from types import ModuleType
from typing import Any

from dmw.config import usercode

# What a Stable-Baselines3 model holds only for training. These may be huge, or hold open files.
_FOR_TRAINING = ("env", "_logger", "rollout_buffer", "replay_buffer")


class WholeModuleError(Exception):
    """A module that is used as a whole has a variable that cannot be pickled."""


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
        data = _dumps(value)
        # Once more, because the first time leaves a note on each class.
        return _with_steady_ids(_dumps(value)) if steady else data
    except Exception as error:
        _dumps(value, with_modules=False)  # this raises too, unless a module is the cause
        raise WholeModuleError(error) from None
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


def _dumps(value: Any, with_modules: bool = True) -> bytes:
    """Pickle a value, less the things that only served to train it."""
    import cloudpickle

    class Pickler(cloudpickle.Pickler):
        def reducer_override(self, part: Any) -> Any:
            if isinstance(part, ModuleType) and not with_modules:
                return str, ()
            return _reduced(part) or super().reducer_override(part)

    file = io.BytesIO()
    Pickler(file).dump(value)
    return file.getvalue()


def _reduced(part: Any) -> tuple | None:
    """How to pickle one of our environments, a trained model or a tensor. Otherwise None."""
    if hasattr(type(part), "_reduce_for_keeping"):
        return part._reduce_for_keeping()
    baselines = sys.modules.get("stable_baselines3.common.base_class")
    if baselines and isinstance(part, baselines.BaseAlgorithm):
        state = vars(part) | dict.fromkeys(_FOR_TRAINING)
        return copyreg.__newobj__, (type(part),), state  # type: ignore[attr-defined]
    if (torch := sys.modules.get("torch")) and type(part) is torch.Tensor:
        # PyTorch's own pickle holds memory addresses, with which a sweep would never resume.
        with suppress(RuntimeError, TypeError):  # numpy cannot hold every tensor
            return torch.from_numpy, (part.numpy().copy(),)
    return None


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
