"""Runs on radios: the devices, one node, the hosts of many nodes, and live data.

The modules of this folder merge the nodes' journals into the result of one run.
"""
