! A small decomposed routing model: a linear reservoir in each cell, under synthetic rain, with daily steps and
! 360-day years. It writes river_discharge.nc and, with the plugin, river_inflow.nc. The lines marked "hdplugin" are
! all that a host needs. Built with -DOASIS it sends the inflow to the ocean or, without the plugin, its raw discharge.
program river
  use, intrinsic :: iso_fortran_env, only: real64
  use hdplugin, only: hdplugin_t  ! hdplugin
  use grid_files, only: block_of, check, series_t
  use mpi
  use netcdf
  use settings
#ifdef OASIS
  use coupling, only: start_coupling, define_field, send, end_coupling
#endif
  implicit none

  type(hdplugin_t) :: plugin  ! hdplugin
  type(series_t) :: discharge_file, inflow_file
  integer, allocatable :: direction(:), river_cells(:), ocean_cells(:)
  real(real64), allocatable :: lon(:), lat(:), storage(:), discharge(:), inflow(:)
  integer :: comm, error, day

#ifdef OASIS
  call start_coupling("rivers", comm)
#else
  call MPI_Init(error)
  comm = MPI_COMM_WORLD
#endif
  call read_settings()
  call read_network()
  river_cells = block_of(size(direction), comm)
  ocean_cells = block_of(product(ocean_extents), comm)
  allocate (storage(size(river_cells)), discharge(size(river_cells)), inflow(size(ocean_cells)), source=0.0_real64)

  if (use_hdplugin) call plugin%init(hdplugin_config, comm, river_cells, ocean_cells, calendar="360_day")  ! hdplugin

  call discharge_file%create("river_discharge.nc", "friv", [size(lon), size(lat)], year, comm, lon, lat)
  if (use_hdplugin) call inflow_file%create("river_inflow.nc", "inflow", ocean_extents, year, comm)
#ifdef OASIS
  if (use_hdplugin) call define_field("RUNOFF_R", ocean_cells, sent=.true.)
  if (.not. use_hdplugin) call define_field("RUNOFF_R", river_cells, sent=.true.)
#endif

  do day = 0, days - 1
    call route()
    call discharge_file%append(river_cells, discharge)
    if (use_hdplugin) then
      call plugin%step(discharge, inflow, time=[year + day/360, mod(day/30, 12) + 1, mod(day, 30) + 1])  ! hdplugin
      call inflow_file%append(ocean_cells, inflow)
    end if
#ifdef OASIS
    if (use_hdplugin) call send(day, inflow)
    if (.not. use_hdplugin) call send(day, discharge)
#endif
  end do

  call plugin%finalize()  ! hdplugin
  call discharge_file%close()
  if (use_hdplugin) call inflow_file%close()
#ifdef OASIS
  call end_coupling()
#else
  call MPI_Finalize(error)
#endif

contains

  subroutine read_network()
    integer :: file, variable, dimensions(2), nlon, nlat

    call check(nf90_open(network, nf90_nowrite, file), network)
    call check(nf90_inq_varid(file, "FDIR", variable), network)
    call check(nf90_inquire_variable(file, variable, dimids=dimensions), network)
    call check(nf90_inquire_dimension(file, dimensions(1), len=nlon), network)
    call check(nf90_inquire_dimension(file, dimensions(2), len=nlat), network)
    allocate (direction(nlon*nlat), lon(nlon), lat(nlat))
    call check(nf90_get_var(file, variable, direction, count=[nlon, nlat]), network)
    call check(nf90_inq_varid(file, "lon", variable), network)
    call check(nf90_get_var(file, variable, lon), network)
    call check(nf90_inq_varid(file, "lat", variable), network)
    call check(nf90_get_var(file, variable, lat), network)
    call check(nf90_close(file), network)
  end subroutine

  ! One day. Directions are HD's: a keypad on rows from north to south, with 5 for sinks, 0 for mouths, -1 for sea.
  subroutine route()
    real(real64), allocatable :: arriving(:)
    integer :: n, cell, code, below

    allocate (arriving(size(direction)), source=0.0_real64)
    do n = 1, size(river_cells)
      cell = river_cells(n)
      code = direction(cell)
      if (code < 1 .or. code == 5) cycle
      below = cell + mod(code - 1, 3) - 1 + (1 - (code - 1)/3)*size(lon)
      storage(n) = storage(n) + 10*(1 + sin(0.7_real64*day + 0.01_real64*cell))
      if (below >= 1 .and. below <= size(direction)) arriving(below) = arriving(below) + 0.8_real64*storage(n)
      storage(n) = 0.2_real64*storage(n)
    end do
    call MPI_Allreduce(MPI_IN_PLACE, arriving, size(arriving), MPI_DOUBLE_PRECISION, MPI_SUM, comm, error)
    discharge = arriving(river_cells)
    storage = storage + discharge
  end subroutine
end program
