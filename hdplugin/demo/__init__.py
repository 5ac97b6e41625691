"""Synthetic coasts, rivers and discharge, for the demo, the tests and the benchmarks."""
