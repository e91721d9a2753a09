"""When a link has been passed over for long."""

from mac.common.waiting import Waiting


def test_a_wait_is_long_from_ten_chances_for_each_station_and_is_told_each_time():
    waiting = Waiting(stations=3)
    seen = [(waiting.passed_over(), waiting.is_long) for _ in range(60)]
    short, told, long = (False, False), (True, True), (False, True)
    assert seen == [*[short] * 29, told, *[long] * 29, told]


def test_service_ends_a_wait():
    waiting = Waiting(stations=1)
    for _ in range(15):
        waiting.passed_over()
    waiting.served()
    assert (waiting.count, waiting.is_long) == (0, False)
