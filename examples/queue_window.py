"""A contention window that shrinks as queue times rate grows: `--set policy.window=THIS_FILE`."""

import dmw

parameters = {"scale": 300}


def window(me: dmw.StationView) -> float:
    first = max(me.p.scale / (me.queue * me.rate), 7)
    return min(first * 2 ** min(me.retries, 10), 1023)
