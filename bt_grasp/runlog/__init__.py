"""Run logs: one MCAP file a run."""
