! A decomposed ocean that does nothing but store what OASIS gives it, in ocean_inflow.nc.
program ocean
  use, intrinsic :: iso_fortran_env, only: real64
  use coupling, only: start_coupling, define_field, receive, end_coupling
  use grid_files, only: block_of, series_t
  use settings
  implicit none

  type(series_t) :: output
  integer, allocatable :: cells(:)
  real(real64), allocatable :: inflow(:)
  integer :: comm, day

  call start_coupling("oceans", comm)
  call read_settings()
  cells = block_of(product(ocean_extents), comm)
  allocate (inflow(size(cells)), source=0.0_real64)
  call define_field("RUNOFF_O", cells, sent=.false.)
  call output%create("ocean_inflow.nc", "inflow", ocean_extents, year, comm)
  do day = 0, days - 1
    call receive(day, inflow)
    call output%append(cells, inflow)
  end do
  call output%close()
  call end_coupling()
end program
