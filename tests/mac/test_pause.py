"""How long a link whose turns bring nothing is passed over."""

from mac.common.pause import Pause
from mac.filled.claim import Claim


def length_after_a_failure(pause):
    pause.failed(now=100)
    return sum(pause.holds(now) for now in range(100, 300))


def test_from_the_second_failure_in_a_row_the_pause_doubles_up_to_64():
    pause = Pause()
    assert [length_after_a_failure(pause) for _ in range(9)] == [0, 2, 4, 8, 16, 32, 64, 64, 64]


def test_a_success_ends_the_pause_and_the_count_starts_again():
    pause = Pause()
    for _ in range(5):
        pause.failed(now=100)
    pause.succeeded()
    assert not pause.holds(100)
    assert [length_after_a_failure(pause) for _ in range(2)] == [0, 2]


def test_a_claim_waits_if_it_has_a_need_and_no_pause():
    paused = Claim(1, False, need=1, pause=Pause(until=10))
    assert (paused.waits(9), paused.waits(10), Claim(1, False).waits(10)) == (False, True, False)
