"""What knows no subject: NetCDF values and chunks, time axes, units, text, and whole-or-nothing output."""
