"""When packets arrive, and how they get into the nodes' queues."""
