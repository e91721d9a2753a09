"""Which of the data was won, spare, polled or repeated."""

from collections import Counter

from mac.events import SlotsEnded
from mac.filled.claim import Claim
from mac.filled.granted import Granted
from mac.wire.frames import Control
from sim_backend.ledger.airtime import AirTime
from tests.mac.helpers import filled_settings


def test_a_links_bytes_are_divided_as_its_symbols_were_given():
    a, b, c = (Claim(station, False) for station in (1, 2, 3))
    reasons = {a: Counter(repeated=30, won=90), b: Counter(polled=21), c: Counter(won=60, spare=30)}
    granted = Granted(0, 1, Control(1, 0), a, reasons, [], {}, Counter({a: 1000, b: 9, c: 10}))
    assert granted.ended({}).carried == (750 + 7, 3, 9, 250)


def test_the_shares_are_of_all_bytes_and_there_are_none_without_data():
    air_time = AirTime(filled_settings().timing)
    air_time.add_slots(SlotsEnded(0, 0, ()))
    assert air_time.data_shares() is None
    for carried in [(30, 0, 20, 0), (10, 30, 0, 10)]:
        air_time.add_slots(SlotsEnded(0, 0, (), carried))
    assert air_time.data_shares() == {"won": 0.4, "spare": 0.3, "polled": 0.2, "repeated": 0.1}
