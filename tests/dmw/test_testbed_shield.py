import signal

import pytest

from dmw.testbed.node.shield import Shield


def test_ctrl_c_waits_for_the_end_of_a_step_and_for_nothing_else():
    shield, done = Shield(), []
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt), shield.installed():
            with shield:
                signal.raise_signal(signal.SIGINT)
                done.append("the step")
            done.append("the next")
        with pytest.raises(KeyboardInterrupt), shield.installed():
            signal.raise_signal(signal.SIGINT)
            done.append("a wait")
        assert done == ["the step"]
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, usual)
