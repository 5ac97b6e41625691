"""A set-up's summary and map, before a job is queued."""
