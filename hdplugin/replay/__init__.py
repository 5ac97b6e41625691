"""Stored discharge through the coupled run's step, month by month, on any number of ranks, and resumable."""
