"""The jobs behind `dmw phy`. Takes a job's name, and a descriptor with its arguments as JSON."""

import json
import sys
from collections.abc import Callable

from flowgraphs.phy.calibration import calibrate
from flowgraphs.phy.stream import Span, read_samples, receive_stream
from flowgraphs.phy.transmitter import modulate


def _encode(psdu: str, mcs: int, scrambler: int) -> None:
    sys.stdout.buffer.write(modulate(bytes.fromhex(psdu), mcs, scrambler).astype("<c8").tobytes())


def _decode(dtype: str, spans: list[Span]) -> None:
    for burst in receive_stream(read_samples(sys.stdin.buffer, dtype, spans)):
        _emit(
            {
                "start": burst.start,
                "mcs": burst.mcs,
                "length": len(burst.psdu),
                "crc_ok": burst.crc_ok,
                "snr_db": round(burst.snr_db, 2),
                "frequency_offset": round(burst.frequency_offset, 7),
                "psdu": burst.psdu.hex(),
            }
        )


def _calibrate(bursts: int, seed: int) -> None:
    _emit(calibrate(bursts, seed, lambda share: _emit({"progress": share})))


def _emit(message: dict) -> None:
    print(json.dumps(message), flush=True)


_JOBS: dict[str, Callable[..., None]] = {
    "encode": _encode,
    "decode": _decode,
    "calibrate": _calibrate,
}

if __name__ == "__main__":
    with open(int(sys.argv[2])) as request:
        _JOBS[sys.argv[1]](**json.load(request))
