"""Gauge records, their cells in the river network, and their pairing with a run."""
