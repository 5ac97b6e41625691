"""Fortran and C sources, installed as `hdplugin.fortran_bridge` so that `hdplugin bridge` finds them."""
