! Stands in for HD's module of this name, so that hdplugin corrects the discharge; see docs/hd.md.
! Errors end the job through hdplugin, because HD's `finish` can exit with status 0.
module mo_bias_correction
  use, intrinsic :: iso_c_binding, only: c_int
  use hdplugin_calls, only: call_python, integers, reals, text
  use mo_hydrology, only: grid_hd
  use mo_kind, only: dp
  implicit none
  private
  public :: bc_init, bias_correction, bc_cleanup

  real(dp), allocatable, target, public :: hd_bc_outflow(:, :)  ! (nlon, nlat), m3/s

contains

  subroutine bc_init(dn_bcpara)
    character(*), intent(in), target :: dn_bcpara

    call call_python("hd.open_correction", [text(dn_bcpara)])
    allocate (hd_bc_outflow(grid_hd%nlon, grid_hd%nlat), source=0.0_dp)
  end subroutine

  subroutine bias_correction(ibc_type, forg)
    integer, intent(in) :: ibc_type
    real(dp), intent(in), contiguous, target :: forg(:, :)
    integer(c_int), target :: method

    method = ibc_type
    call call_python("hd.correct", [integers(method), reals(forg), reals(hd_bc_outflow)])
  end subroutine

  subroutine bc_cleanup()
    call call_python("hd.close_correction")
    deallocate (hd_bc_outflow)
  end subroutine
end module
