"""Shows GNU Radio's interpreter this project's packages, and nothing that lies beside them.

They may sit in a site-packages with numpy 2, which breaks a GNU Radio built for numpy 1, so that
folder cannot go on the path. This one does, and Python runs this file at start-up.
"""

import os
import sys
from importlib.machinery import ModuleSpec, PathFinder

PACKAGES = ("benchmarks", "dmw", "dmw_phy", "flowgraphs", "mac", "sim_backend")
ROOT = os.path.abspath(os.path.join(os.path.dirname(__file__), "..", "..", "..", ".."))


class ProjectFinder:
    @staticmethod
    def find_spec(name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return PathFinder.find_spec(name, [ROOT]) if name in PACKAGES else None


sys.meta_path.insert(0, ProjectFinder)
