# `make` builds the river model; `make oasis` builds it with an ocean, for Debian's OASIS3-MCT.
FC = mpif90
FFLAGS = -O2 -ffpe-trap=invalid,zero,overflow
PLUGIN = $(shell PKG_CONFIG_PATH=..:$$PKG_CONFIG_PATH pkg-config --cflags --libs hdplugin)
NETCDF = $(shell nf-config --fflags) -lnetcdff -lnetcdf
OASIS = $(shell pkg-config --cflags psmile) -lpsmile -lmct -lmpeu -lscrip
SHARED = grid_files.f90 settings.f90

river: $(SHARED) river.F90
	$(FC) $(FFLAGS) $^ $(PLUGIN) $(NETCDF) -o $@

oasis: river_oasis ocean_oasis

river_oasis: $(SHARED) coupling.f90 river.F90
	$(FC) $(FFLAGS) -DOASIS $^ $(PLUGIN) $(OASIS) $(NETCDF) -o $@

ocean_oasis: $(SHARED) coupling.f90 ocean.f90
	$(FC) $(FFLAGS) $^ $(OASIS) $(NETCDF) -o $@

.PHONY: oasis
.NOTPARALLEL:
