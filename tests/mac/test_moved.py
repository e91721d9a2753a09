"""Modules can still be imported by the paths that they had before they were grouped."""

import sys
from importlib import import_module

import pytest

import mac


@pytest.mark.parametrize(
    ("old", "new"),
    [("mac.ofdm", "mac.wire.ofdm"), ("mac.policies.tdma", "mac.scheduling.policies.tdma")],
)
def test_an_old_path_gives_the_module_itself(old, new):
    assert import_module(old) is import_module(new) is sys.modules[old]


def test_an_old_module_is_an_attribute_of_the_package():
    assert mac.sensing is import_module("mac.common.sensing")
    assert not hasattr(mac, "nonsense")


@pytest.mark.parametrize("path", ["mac.nonsense", "json.ofdm"])
def test_other_paths_are_left_alone(path):
    with pytest.raises(ModuleNotFoundError, match=f"'{path}'"):
        import_module(path)
