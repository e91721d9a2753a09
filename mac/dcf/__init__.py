"""IEEE 802.11's DCF, as a baseline: what each node decides. sim_backend/dcf runs it."""
