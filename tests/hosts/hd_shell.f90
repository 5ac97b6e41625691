! The least of HD that the stand-ins use.
module mo_kind
  integer, parameter :: dp = selected_real_kind(12, 307)
end module

module mo_hydrology
  type domain
    integer :: nlon = 120, nlat = 96
  end type
  type(domain) :: grid_hd
end module
