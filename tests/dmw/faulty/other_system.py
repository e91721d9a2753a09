"""GNU Radio's interpreter, with the traits of another system or device that TRAITS names."""

import ctypes
import fcntl
import os
import runpy
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np


def old_serialiser():
    """As before GNU Radio 3.10.5."""
    import pmt

    deserialise = pmt.deserialize_str

    def swapped(value):
        if pmt.is_c32vector(value):
            samples = [complex(z.imag, z.real) for z in pmt.c32vector_elements(value)]
            return pmt.init_c32vector(len(samples), samples)
        if pmt.is_pair(value) and pmt.is_c32vector(pmt.cdr(value)):
            return pmt.cons(pmt.car(value), swapped(pmt.cdr(value)))
        return value

    pmt.deserialize_str = lambda data: swapped(deserialise(data))


def deaf_sink():
    from gnuradio import blocks

    data = blocks.vector_sink_c.data
    blocks.vector_sink_c.data = lambda sink: [0j] * len(data(sink))


def unloadable_mac():
    sys.modules["mac.scheduling.policy"] = None


def restricted_namespaces():
    """An ordinary user on Ubuntu 24.04: a user namespace, but no rights in it."""
    library, load = ctypes.CDLL(None, use_errno=True), ctypes.CDLL

    def deny(*_):
        raise PermissionError(13, "Permission denied")

    def load_once(*_, **__):
        ctypes.CDLL = load
        return SimpleNamespace(unshare=lambda f: library.unshare(f) if f & 0x10000000 else -1)

    ctypes.CDLL, Path.write_text, fcntl.ioctl = load_once, deny, deny


def tells_if_open():
    """The virtual radio maps its air for as long as it is open."""
    leave = os._exit

    def tell(status):
        print("left open" if "/air\n" in Path("/proc/self/maps").read_text() else "closed")
        leave(status)

    os._exit = tell


def hidden_at_first():
    import SoapySDR

    make, refusals = SoapySDR.Device.make, ["no match", "no match"]

    def device(args):
        if refusals:
            raise RuntimeError(refusals.pop())
        return make(args)

    SoapySDR.Device.make = device


def no_permission():
    import SoapySDR

    def device(args):
        SoapySDR.log(SoapySDR.SOAPY_SDR_INFO, "looking for devices")
        SoapySDR.log(SoapySDR.SOAPY_SDR_ERROR, "USB open failed: insufficient permissions.")
        raise RuntimeError("no match")

    SoapySDR.Device.make = device


def pluto():
    import SoapySDR
    from SoapySDR import SOAPY_SDR_END_BURST, SOAPY_SDR_HAS_TIME, SOAPY_SDR_NOT_SUPPORTED

    make = SoapySDR.Device.make

    class Pluto:
        """The virtual radio behind what the timestamping driver and its FPGA do."""

        def __init__(self, args):
            self._sdr, self._block, self._next = make(args), np.zeros(0, np.complex64), None
            self._size = int(SoapySDR.KwargsFromString(args)["timestamp_every"])

        def __getattr__(self, name):
            return getattr(self._sdr, name)

        def getHardwareKey(self):
            return "ADALM-PLUTO"

        def getHardwareTime(self):
            raise RuntimeError("not yet implemented")

        def getStreamMTU(self, stream):
            return self._size

        def readStreamStatus(self, stream, timeoutUs):
            return SimpleNamespace(ret=SOAPY_SDR_NOT_SUPPORTED)

        def writeStream(self, stream, buffers, count, flags, time_ns, timeout_us):
            if not len(self._block):
                self._stamp_ns = time_ns  # with or without HAS_TIME
            taken = min(count, self._size - len(self._block))
            self._block = np.concatenate((self._block, buffers[0][:taken]))
            ends = bool(flags & SOAPY_SDR_END_BURST) and taken == count
            if ends or len(self._block) == self._size:
                block, self._block = self._block, self._block[:0]
                self._send(stream, np.pad(block, (0, self._size - len(block))), ends)
            return SimpleNamespace(ret=taken)

        def _send(self, stream, block, ends):
            rate_hz = self._sdr.getSampleRate(0, 0)
            stamp = SoapySDR.timeNsToTicks(self._stamp_ns, rate_hz)
            now = SoapySDR.timeNsToTicks(self._sdr.getHardwareTime(), rate_hz)
            begins = self._next is None
            if not (now <= stamp <= now + 8 * self._size if begins else stamp == self._next):
                return  # dropped without a word
            self._next = None if ends else stamp + self._size
            while len(block):
                flags = SOAPY_SDR_HAS_TIME * begins | SOAPY_SDR_END_BURST * ends
                sent = self._sdr.writeStream(stream, [block], len(block), flags, self._stamp_ns)
                block, begins = block[max(sent.ret, 0) :], begins and sent.ret <= 0

    SoapySDR.Device.make = Pluto


_, _, how, what, *arguments = sys.argv  # -s, then -c CODE or -m MODULE
if how == "-c":
    exec(what)
else:
    for trait in os.environ["TRAITS"].split():
        globals()[trait]()
    sys.argv[1:] = arguments
    runpy.run_module(what, run_name="__main__")
