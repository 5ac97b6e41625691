"""A module for each correction method, as `interface` describes, and their registry."""
