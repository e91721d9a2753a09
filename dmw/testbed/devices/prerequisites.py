"""What is installed, whether it works, and the fix if not. Opens and lists no device."""

import platform
import subprocess
from collections.abc import Sequence
from dataclasses import asdict
from typing import NamedTuple

import numpy as np

from dmw.config.radio import DeviceConfig
from dmw.errors import RunError
from dmw.testbed.devices import drivers, flowgraph, gnuradio
from dmw_phy import kernels
from dmw_phy.kernels.compiler import environment_flags, find_compiler
from mac.radio import Heard, Listen, RadioError, Transmit
from sim_backend import virtual_radio
from sim_backend.channel import ChannelSpec

BURST = "A burst"
_PROBE_S = 60


class Check(NamedTuple):
    name: str
    ok: bool
    found: str  # the version, or what is wrong
    needed_for: str
    fix: str | None = None


# Name, what it is needed for, Debian's packages, and code that prints its version.
_IN_GNURADIO = _UHD, _SOAPY, _BRIDGE = (
    ("UHD", "USRPs, virtual-uhd", "gnuradio uhd-host",
     "from gnuradio import uhd; print(uhd.get_version_string())"),
    ("SoapySDR", "LimeSDR, bladeRF, Pluto, virtual-soapy", drivers.SOAPY_PACKAGE,
     "import SoapySDR; print(SoapySDR.getLibVersion())"),
    ("UHD's SoapySDR bridge", "virtual-uhd", "uhd-soapysdr",
     "from gnuradio import uhd; "
     "print(next(m.split()[-1] for m in open('/proc/self/maps') if 'soapySupport' in m))"),
)  # fmt: skip


def check_all() -> list[Check]:
    python = f"{platform.python_version()} with numpy {np.__version__}"
    return [Check("Python", True, python, "everything"), *_gnuradio(), _compiler(), _kernels()]


def check_driver(device: DeviceConfig) -> Check:
    driver = drivers.needed_by(device)
    try:
        found = _run(gnuradio.find_python(), driver.probe)
    except RunError:
        found = None
    fix = None if found else driver.fix
    return Check(driver.name, bool(found), found or "not found", "this config's radio", fix)


def missing(devices: Sequence[DeviceConfig], virtual: bool) -> list[str]:
    """What this host lacks to open these devices, or virtual ones in their place, with the fix."""
    try:
        python = gnuradio.find_python()
        if virtual:
            virtual_radio.build(python)
    except (RunError, virtual_radio.BuildError) as error:
        return [str(error)]
    needed = []
    for device in devices:
        if device.driver == "uhd":
            needed += [_UHD, _BRIDGE] if virtual else [_UHD]
        else:
            needed.append(_SOAPY)
    lacking = [
        f"{name} was not found. Run: {gnuradio.install_command(packages)}"
        for name, _, packages, code in dict.fromkeys(needed)
        if not _run(python, code)
    ]
    modules = {} if virtual else {drivers.needed_by(d): d for d in devices if d.driver == "soapy"}
    checks = () if lacking else map(check_driver, modules.values())
    return lacking + [f"{each.name} was not found. Run: {each.fix}" for each in checks if each.fix]


def missing_bridge() -> str | None:
    """What to do if UHD cannot open the virtual radio for want of its SoapySDR bridge."""
    name, _, packages, code = _BRIDGE
    python = gnuradio.python_if_any()
    if python is None or _run(python, code):
        return None
    return (
        f"{name} was not found, and UHD needs it to open the virtual radio. "
        f"Run: {gnuradio.install_command(packages)}\n"
        "Or rehearse through SoapySDR, as the preset virtual-soapy does: --set radio.driver=soapy"
    )


def _gnuradio() -> list[Check]:
    needed_for = "loopback, radios"
    python: str | None
    try:
        python = gnuradio.find_python()
    except RunError as error:
        reason = str(error).split(". ")[0]
        checks = [Check("GNU Radio", False, reason, needed_for, gnuradio.INSTALL_COMMAND)]
        python = None
    else:
        version = _run(gnuradio.find_python(), "from gnuradio import gr; print(gr.version())")
        checks = [Check("GNU Radio", True, f"{version} in {python}", needed_for)]
    for name, needed_for, packages, code in _IN_GNURADIO:
        found = _run(python, code) if python else None
        fix = None if found else gnuradio.install_command(packages)
        checks.append(Check(name, bool(found), found or "not found", needed_for, fix))
    if python:
        checks.append(_burst(with_uhd=next(check.ok for check in checks if check.name == "UHD")))
    return checks


def _burst(with_uhd: bool) -> Check:
    """Imports that work prove little: another Python or GNU Radio may break our own code."""
    needed_for = "loopback, radios"
    if fault := _loopback_fault() or (with_uhd and _uhd_fault()):
        fix = "use GNU Radio 3.10 on Python 3.10 or later, and report this if you do"
        return Check(BURST, False, fault, needed_for, fix)
    return Check(BURST, True, "passed loopback" + " and UHD's transmit path" * with_uhd, needed_for)


def _loopback_fault() -> str | None:
    settings = {"channel": asdict(ChannelSpec(mean_snr_db=[30.0])), "history_samples": 10_000}
    burst = Transmit(1000, 4, b"dmw doctor")
    try:
        with flowgraph.start("flowgraphs.loopback", settings, timeout_s=_PROBE_S) as radio:
            _, heard = radio.exchange([(0, burst), (1, Listen(900, 1000))])
    except RadioError as error:
        return "loopback: " + " ".join(str(error).split())
    assert isinstance(heard, Heard)
    arrived = [reception.payload for reception in heard.receptions] == [burst.payload]
    return None if arrived else "loopback: the burst did not decode"


def _uhd_fault() -> str | None:
    argv, variables = gnuradio.python_command("flowgraphs.radio.self_test")
    fault = gnuradio.fault_of(argv, variables)
    return fault and f"UHD's transmit path: {fault}"


def _compiler() -> Check:
    name, needed_for = "C++ compiler", "building the virtual radio"
    python = gnuradio.python_if_any()
    command, fix = find_compiler(python), gnuradio.install_command("g++ libsoapysdr-dev")
    if command is None:
        return Check(name, False, "not found", needed_for, fix)
    compiler, source = " ".join(command), b"#include <SoapySDR/Version.h>\n"
    preprocess = [*command, *environment_flags(python), "-E", "-xc++", "-"]
    if subprocess.run(preprocess, input=source, capture_output=True).returncode:
        return Check(name, False, f"{compiler} lacks SoapySDR's headers", needed_for, fix)
    return Check(name, True, f"{compiler}, with SoapySDR's headers", needed_for)


def _kernels() -> Check:
    name, needed_for = "PHY kernels", "a PHY ten times as fast"
    variant, library, fault = kernels.in_use()
    if library:
        return Check(name, True, f"compiled, {variant}", needed_for)
    return Check(
        name, False, "numpy does their work", needed_for, fault or f"unset {kernels.CHOICE}"
    )


def _run(python: str, code: str) -> str | None:
    try:
        result = subprocess.run(
            [python, "-s", "-c", code],
            env=gnuradio.environment(),
            capture_output=True,
            text=True,
            timeout=_PROBE_S,
        )
    except subprocess.TimeoutExpired:
        return None
    return None if result.returncode else result.stdout.strip()
