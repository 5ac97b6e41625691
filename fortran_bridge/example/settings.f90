! The namelist of the example, which the river and the ocean both read.
module settings
  use grid_files, only: fail
  implicit none

  logical :: use_hdplugin = .false.
  character(256) :: hdplugin_config = "hdplugin.yaml", network = "hdpara.nc"
  integer :: ocean_extents(2) = 0, year = 2000, days = 10

contains

  subroutine read_settings()
    namelist /example/ use_hdplugin, hdplugin_config, network, ocean_extents, year, days
    character(256) :: message
    integer :: unit, status

    open (newunit=unit, file="example.nml", action="read", status="old", iostat=status, iomsg=message)
    if (status == 0) read (unit, example, iostat=status, iomsg=message)
    if (status /= 0) call fail("example.nml: "//trim(message))
    close (unit)
  end subroutine
end module
