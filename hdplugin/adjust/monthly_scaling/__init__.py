"""Scaling weather to a monthly reference."""
