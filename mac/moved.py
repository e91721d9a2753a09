"""Keeps the paths by which modules were imported before they were grouped into folders.

Users' programs have these paths, and so do the pickled policies that stored runs keep. Our own code
uses the new ones.
"""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType


class OldPaths:
    """An import hook that answers `package.module` with `package.folder.module` itself.

    `folders` gives the names of the modules that have moved into each folder.
    """

    def __init__(self, package: str, folders: dict[str, str]) -> None:
        self._package = package
        self._folder_of = {
            module: folder for folder, modules in folders.items() for module in modules.split()
        }
        sys.meta_path.insert(0, self)

    def attribute(self, name: str) -> ModuleType:
        """As a package's `__getattr__`, it lets `mac.ofdm` work after a plain `import mac`."""
        if name not in self._folder_of:
            raise AttributeError(f"module {self._package!r} has no attribute {name!r}")
        return import_module(f"{self._package}.{name}")

    # Python's import system calls the next three.

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if self._new_path(name) else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(self._new_path(module.__name__))

    def _new_path(self, old_path: str) -> str:
        """Empty for a path that has not moved."""
        package, _, rest = old_path.partition(".")
        folder = self._folder_of.get(rest.partition(".")[0])
        return f"{package}.{folder}.{rest}" if package == self._package and folder else ""
