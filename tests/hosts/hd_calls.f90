! Calls the stand-ins in HD's order, with a mean after every seventh step and at the end.
! Arguments: ibc_type, dn_bcpara, coupling_file. Reads discharge.bin, and outflow.bin if HD has passed on sink water.
program hd_calls
  use mo_bias_correction
  use mo_couple_to_ocean
  use mo_kind, only: dp
  implicit none

  character(120) :: dn_bcpara
  character(80) :: coupling_file
  real(dp) :: raw(120, 96), outflow(120, 96), total(120, 96) = 0
  integer :: ibc_type, input, sinks, output, status, count = 0
  logical :: with_sinks

  call get_command_argument(1, dn_bcpara)
  read (dn_bcpara, *) ibc_type
  call get_command_argument(2, dn_bcpara)
  call get_command_argument(3, coupling_file)
  open (newunit=input, file="discharge.bin", access="stream", action="read")
  inquire (file="outflow.bin", exist=with_sinks)
  if (with_sinks) open (newunit=sinks, file="outflow.bin", access="stream", action="read")
  open (newunit=output, file="results.bin", access="stream", status="replace")

  call read_coupling_info(coupling_file)
  if (nxocean /= 72 .or. nyocean /= 60) error stop "wrong ocean"
  if (ibc_type > 0) call bc_init(dn_bcpara)
  call hd_on_ocean_open()
  write (output) real(fmou_hd_to_ocean, dp)
  do
    read (input, iostat=status) raw
    if (status /= 0) exit
    outflow = raw
    if (ibc_type > 0) call bias_correction(ibc_type, raw)
    if (ibc_type > 0) outflow = hd_bc_outflow
    write (output) outflow
    if (with_sinks) read (sinks) outflow
    where (fmou_hd_to_ocean <= 0) outflow = 0
    call dis_to_ocean(outflow)
    write (output) discharge_on_ocean
    total = total + raw
    count = count + 1
    if (count == 7) call write_mean()
  end do
  if (count > 0) call write_mean()
  if (ibc_type > 0) call bc_cleanup()
  call hd_on_ocean_close()

contains

  subroutine write_mean()
    call dis_to_ocean(merge(total/count, 0.0_dp, fmou_hd_to_ocean > 0))
    call hd_on_ocean_write(discharge_on_ocean)
    total = 0
    count = 0
  end subroutine
end program
