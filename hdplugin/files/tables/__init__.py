"""Dated tables, station tables and NetCDF station series, as agencies and people write them."""
