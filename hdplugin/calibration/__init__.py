"""Matching gauges to rivers, fitting factors, lending them and scoring the result, all on plain arrays."""
