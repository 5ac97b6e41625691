"""Weather and runoff fields in NetCDF files."""
