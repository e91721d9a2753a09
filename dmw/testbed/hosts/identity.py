"""What a host says about itself before a node starts on it."""

import platform
from importlib.metadata import version

from dmw.support.code import SIMULATOR, code_digest


def identity() -> dict[str, str]:
    """`dmw` has a digest of the code, because clones of one version differ."""
    digest = code_digest(("dmw", *SIMULATOR))
    return {"dmw": f"{version('dmw')} (code {digest[:8]})", "machine": platform.node()}
