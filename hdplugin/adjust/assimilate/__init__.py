"""Factors on runoff and drainage from gauges."""
