"""Benchmarks: ratios measured within one run, on synthetic inputs that they generate."""
