"""What every access method uses: queues, rates, timing, and the nodes' common parts."""
