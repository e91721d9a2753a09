"""A flowgraph that answers Sent, or fails in the way that a payload names."""

import os
import sys
import time

from flowgraphs.process import serve
from flowgraphs.stage import Stage
from mac.radio import Sent
from mac.wire import messages


class Faulty(Stage):
    def on_hello(self, settings):
        return {"pid": os.getpid(), "settings": settings, "extra": os.environ.get("EXTRA")}

    def on_requests(self, message, samples):
        requests = [request for _, request in messages.unpack_requests(message.body)]
        for request in requests:
            if request.payload == b"raise":
                raise ValueError("bad taps")
            if request.payload == b"die":
                print("the device is gone", file=sys.stderr)
                os._exit(3)
            if request.payload == b"hang":
                time.sleep(1000)
        self.send(message.reply(messages.pack_answers(Sent(r.time) for r in requests)))


serve(lambda: [Faulty("faulty")])
