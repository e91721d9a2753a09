"""`dmw ip`."""

import gc
import re
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from dmw.commands.options import ConfigArgument, SetOption


def ip(
    config: ConfigArgument = "ip",
    node_ids: Annotated[
        list[int] | None,
        typer.Option("--id", metavar="N", help="A node on this host. Default: all of them."),
    ] = None,
    assignments: SetOption = None,
    netns: Annotated[
        str | None,
        typer.Option(
            metavar="PREFIX",
            help="Put node N's device in the namespace PREFIXN. Default for several nodes: dmw.",
        ),
    ] = None,
    subnet: Annotated[
        str, typer.Option(help="Node N gets address N + 1. With --tap, `none` gives no addresses.")
    ] = "10.77.0.0/24",
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="A folder for journals and captures.")
    ] = None,
    tap: Annotated[
        bool, typer.Option("--tap", help="Carry Ethernet: also broadcast, IPv6 and bridges.")
    ] = False,
) -> None:
    """Carry IP over the MAC, with a TUN or TAP device for each node, until Ctrl-C."""
    from dmw.config.load import load_config, parse_overrides
    from dmw.errors import InputError
    from dmw.support import terminal
    from dmw.testbed.live import switch
    from dmw.testbed.live.forwarding import Drops, Forwarder
    from dmw.testbed.live.ip import Subnet
    from dmw.testbed.live.network import check_network, connect
    from dmw.testbed.live.tun import MTU, open_tun

    checked = load_config(config, parse_overrides(assignments or []))
    if tap and checked.traffic.packet_bytes == MTU + 1:  # it is meant to hold a whole packet
        frame_bytes = MTU + 1 + switch.HEADER_BYTES + switch.VLAN_BYTES
        checked = load_config(checked, {"traffic.packet_bytes": frame_bytes})
    nodes = check_network(checked, node_ids or None)
    addresses = None if tap and subnet.lower() == "none" else Subnet(subnet, checked.stations)
    routing = switch.Switch(checked.stations) if tap or not addresses else addresses
    if netns is not None and not re.fullmatch(r"\w[\w.-]{0,60}", netns, re.ASCII):
        raise InputError(f"--netns {netns}: use letters, digits, dots and dashes")
    # In one namespace the kernel would deliver between the devices itself, bypassing the MAC.
    prefix = netns or ("dmw" if len(nodes) > 1 else None)
    with ExitStack() as stack:
        devices, lines, drops = {}, [], Drops()
        for node in nodes:
            name, namespace = f"dmw{node}", prefix and f"{prefix}{node}"
            address = addresses.address(node) if addresses else None
            ethernet = switch.hardware_address(checked.mac.network, node) if tap else None
            devices[node] = stack.enter_context(open_tun(name, address, namespace, ethernet))
            where = f", in namespace {namespace}" if namespace else ""
            lines.append(
                (f"node {node}", f"{address.ip if address else ethernet} on {name}{where}")
            )
        endpoints = stack.enter_context(
            connect(checked, nodes=node_ids or None, out=out, status=sys.stderr)
        )
        carried = "Ethernet" if tap else "IP"
        terminal.print_pairs(f"{carried} over {checked.backend}. Ctrl-C ends it.", lines)
        if prefix and addresses:
            print(f"Try: sudo ip netns exec {prefix}{nodes[-1]} ping {addresses.address(0).ip}")
        sys.stdout.flush()
        gc.freeze()  # a full collection over the imported modules would stall every node
        try:
            Forwarder(devices, endpoints, routing, drops).run()
        finally:
            if totals := drops.totals():
                terminal.print_pairs("Packets dropped", totals)
