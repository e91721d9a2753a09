"""What stands behind the radio interface: GNU Radio's processes and the devices they open."""
