"""What the example's window gains and loses under `dcf`: `python -m benchmarks.wifi_window`."""

import tempfile

import dmw
from benchmarks.earlier import ROOT
from benchmarks.table import print_header, print_row
from dmw.studies.compare.cells import goodput_and_fairness, with_interval
from dmw.studies.compare.points import FILLED, FRAMES, NETWORK, WIFI, Point

WINDOWS = None, str(ROOT / "examples" / "queue_window.py")
CASES = {
    "0.1 Mbit/s, strong links": FILLED._replace(load_mbps=0.1, snr_db=30),
    "3 Mbit/s": FILLED._replace(load_mbps=3),
    "Full queues": FILLED,
    "Full queues, 60 stations": FILLED._replace(stations=60),
}


def main() -> None:
    points = [
        Point(setting, WIFI, "RTS, 5 ms").overrides(FRAMES) | {"policy.window": window}
        for setting in CASES.values()
        for window in WINDOWS
    ]
    with tempfile.TemporaryDirectory() as folder:
        rows = iter(dmw.sweep(NETWORK, points, seeds=5, out=folder).rows)
    print_header(["Case", "Figure", "802.11's window", "The queue's"])
    for title, setting in CASES.items():
        pair = next(rows), next(rows)
        if setting.load_mbps is None:
            print_row([title, "Mbit/s [fairness]", *map(goodput_and_fairness, pair)])
            continue
        for key, name in (("mean_delay_s", "Mean delay, ms"), ("p99_delay_s", "p99 delay, ms")):
            print_row([title, name, *(with_interval(row, key) for row in pair)])


if __name__ == "__main__":
    main()
