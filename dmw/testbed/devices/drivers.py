"""The software that each family of devices needs, and the fix for what a driver complains of."""

import re
from typing import NamedTuple

from dmw.config.radio import DeviceConfig
from dmw.testbed.devices import gnuradio
from dmw_phy import installing

SOAPY_PACKAGE = "python3-soapysdr"
_PLUTO = "its timestamping firmware and that firmware's own driver; see docs/radios.md"
_WARNINGS_SHOWN = 8


class Driver(NamedTuple):
    name: str
    packages: str  # by Debian's names, with those that hold the USB permissions
    probe: str  # code for GNU Radio's Python that prints where it is, and opens no device
    also: str = ""  # what no package gives

    @property
    def fix(self) -> str:
        return gnuradio.install_command(self.packages) + self.also


def _soapy(name: str, module: str, packages: str = "", also: str = "") -> Driver:
    probe = f"import SoapySDR; print(next(m for m in SoapySDR.listModules() if {module!r} in m))"
    return Driver(name, f"{SOAPY_PACKAGE} {packages}".strip(), probe, also)


_UHD = Driver(
    "UHD's tools",
    "uhd-host",
    # The system's tools belong to another UHD than a conda environment's.
    "import shutil; from dmw_phy.installing import conda_prefix; prefix = conda_prefix(); "
    "print(shutil.which('uhd_find_devices', path=prefix and prefix / 'bin') or '')",
)
_SOAPY = Driver("SoapySDR", SOAPY_PACKAGE, "import SoapySDR; print(SoapySDR.getLibVersion())")
_SOAPY_MODULES = {
    "lime": _soapy("LimeSDR's driver", "LMS7Support", "soapysdr-module-lms7 limesuite-udev"),
    "bladerf": _soapy("bladeRF's driver", "bladeRFSupport", "soapysdr-module-bladerf bladerf"),
    "plutosdr": _soapy("Pluto's driver", "PlutoSDRSupport", also=f". A Pluto needs {_PLUTO}"),
}

# What UHD, libbladeRF, LimeSuite and the Pluto's driver say, and what to do about it.
_FIXES = {
    r"Could not find (path for image|the image)": "Fetch UHD's firmware and FPGA images with "
    "`{downloader}`{from_package}.",
    r"Expected \w+ compatibility number": "The device's images do not match this UHD. Run "
    "`{downloader}`, and for an N2xx or X3xx then `uhd_image_loader`.",
    r"FPGA bitstream file not found": "Fetch the bladeRF's FPGA image from Nuand, and store it "
    "in the device with `bladeRF-cli -L FILE`.",
    r"[Ii]nsufficient permissions|libusb_open failed": "You may lack permission to use the USB "
    "device. {install_rules} and plug it in again; over ssh, see docs/radios.md.",
    r"Device is busy|[Cc]annot claim|failed to claim": "Another program has the device open.",
    r"failed to find usb device interface|PLUTO\) has no hardware time": f"A Pluto needs {_PLUTO}.",
}


def needed_by(device: DeviceConfig) -> Driver:
    if device.driver == "uhd":
        return _UHD
    named = re.search(r"\bdriver\s*=\s*(\w+)", f"{device.args},{device.base_args}")
    return _SOAPY_MODULES.get(named[1] if named else "", _SOAPY)


def warnings(log: str) -> list[str]:
    """The warnings and errors in a driver's log, each once and without its colours."""
    lines = re.sub(r"\x1b\[[\d;]*m", "", log).splitlines()
    said = [line.strip() for line in lines if re.search(r"\[(WARNING|ERROR|CRITICAL|FATAL)", line)]
    return list(dict.fromkeys(said))[:_WARNINGS_SHOWN]


def fixes(text: str) -> list[str]:
    found = [fix for complaint, fix in _FIXES.items() if re.search(complaint, text)]
    python = gnuradio.python_if_any() if found else None
    words = {
        "downloader": installing.tool("uhd_images_downloader", python),
        "from_package": ", from the package uhd-host",
        "install_rules": "Install its udev rules (uhd-host, limesuite-udev or bladerf)",
    }
    if installing.advised_prefix(python):
        words["from_package"] = ""
        words["install_rules"] = "Ask this computer's administrator to install its udev rules,"
    return [fix.format(**words) for fix in found]
