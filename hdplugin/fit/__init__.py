"""From gauges and a run to a factor file."""
