! Stands in for HD's module of this name, so that hdplugin remaps to the ocean grid; see docs/hd.md.
! Errors end the job through hdplugin, because HD's `finish` can exit with status 0.
module mo_couple_to_ocean
  use, intrinsic :: iso_c_binding, only: c_int
  use hdplugin_calls, only: call_python, integers, reals, text
  use mo_hydrology, only: grid_hd
  use mo_kind, only: dp
  implicit none
  private
  public :: read_coupling_info, dis_to_ocean, hd_on_ocean_open, hd_on_ocean_write, hd_on_ocean_close

  integer, public :: nxocean = 0, nyocean = 0
  integer, allocatable, public :: fmou_hd_to_ocean(:, :)  ! (nlon, nlat), positive at linked mouths
  real(dp), allocatable, target, public :: discharge_on_ocean(:, :)  ! (nxocean, nyocean), m3/s

contains

  subroutine read_coupling_info(coupling_file)
    character(*), intent(in), target :: coupling_file
    integer(c_int), allocatable, target :: mouths(:, :)
    integer(c_int), target :: extents(2)

    allocate (mouths(grid_hd%nlon, grid_hd%nlat))
    call call_python("hd.open_mapping", [text(coupling_file), integers(mouths), integers(extents)])
    fmou_hd_to_ocean = mouths
    nxocean = extents(1)
    nyocean = extents(2)
    allocate (discharge_on_ocean(nxocean, nyocean), source=0.0_dp)
  end subroutine

  subroutine dis_to_ocean(hd_outflow)
    real(dp), intent(in), contiguous, target :: hd_outflow(:, :)

    call call_python("hd.remap", [reals(hd_outflow), reals(discharge_on_ocean)])
  end subroutine

  subroutine hd_on_ocean_open()
    call call_python("hd.open_output")
  end subroutine

  subroutine hd_on_ocean_write(friv_on_ocean)
    real(dp), intent(in), contiguous, target :: friv_on_ocean(:, :)

    call call_python("hd.write_output", [reals(friv_on_ocean)])
  end subroutine

  subroutine hd_on_ocean_close()
    call call_python("hd.close_output")
  end subroutine
end module
