import os
from pathlib import Path

import pytest

# Threaded BLAS makes small products 20 times slower when the tests keep every core busy.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

collect_ignore = ["dmw/faulty", "flowgraphs/phy_worker.py"]  # these run in GNU Radio's Python

SHARED_DATA = Path(__file__).parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def shared_data():
    if not SHARED_DATA.is_dir():
        pytest.skip("the outside recordings and traces (../shared/data) are absent")
    return SHARED_DATA


def pytest_runtest_setup(item):
    if item.get_closest_marker("gnuradio") and not os.environ.get("CI"):
        from dmw.errors import RunError
        from dmw.testbed.devices.gnuradio import find_python

        try:
            find_python()
        except RunError as error:
            pytest.skip(str(error))
