"""Where other programs meet the plugin: Fortran and C hosts, HD, and YAC."""
