! A host without MPI on the generated grids: whole fields in every form, and each refusal that one process can meet.
program serial
  use, intrinsic :: ieee_arithmetic, only: ieee_is_nan
  use, intrinsic :: iso_fortran_env, only: real64
  use hdplugin, only: hdplugin_t
  implicit none

  type(hdplugin_t) :: plugin, other
  real(real64) :: discharge(120, 96), inflow(72, 60), turned(60, 72), flat(72*60), halo(0:73, 0:61)
  character(300) :: errmsg
  character(12) :: short
  integer :: unit, stat, none(0)

  open (newunit=unit, file="discharge.bin", access="stream", action="read")
  read (unit) discharge
  close (unit)
  call plugin%step(discharge, inflow, stat=stat, errmsg=errmsg); call show("early")
  call plugin%init("missing.yaml", stat=stat, errmsg=short); errmsg = short; call show("short")
  call plugin%init("hdplugin.yaml", 0, stat=stat, errmsg=errmsg); call show("comm")
  call plugin%init("hdplugin.yaml", stat=stat, errmsg=errmsg, calendar="lunar"); call show("calendar")
  call plugin%init("hdplugin.yaml", river_cells=none, stat=stat, errmsg=errmsg); call show("empty")
  call plugin%init("hdplugin.yaml   ", calendar="360_day")
  call other%init("off.yaml")
  call plugin%init("hdplugin.yaml", stat=stat, errmsg=errmsg); call show("twice")
  call plugin%step(transpose(discharge), inflow, stat=stat, errmsg=errmsg); call show("transposed")
  if (.not. all(ieee_is_nan(inflow))) error stop "a failed step left numbers"
  call plugin%step(discharge, turned, stat=stat, errmsg=errmsg); call show("turned")
  call plugin%step(discharge, flat(2:), stat=stat, errmsg=errmsg); call show("size")
  call plugin%step(discharge, inflow, [2000, 1, 31], stat, errmsg); call show("day")
  call plugin%step(discharge, inflow, [20000101], stat, errmsg); call show("packed")

  open (newunit=unit, file="inflow.bin", access="stream", status="replace")
  call plugin%step(discharge, inflow, [2000, 2, 30])
  write (unit) inflow
  call plugin%step(reshape(discharge, [120*96]), flat)
  write (unit) flat
  halo = -1
  call plugin%step(discharge, halo(1:72, 1:60))
  if (any(halo(0, :) /= -1) .or. any(halo(:, 61) /= -1)) error stop "the halo was written"
  write (unit) halo(1:72, 1:60)
  call other%step(discharge, inflow)
  write (unit) inflow
  close (unit)
  call other%finalize()
  call plugin%finalize()
  call plugin%finalize()
  call plugin%step(discharge, inflow)
  print "(a)", "late: went on"

contains

  subroutine show(label)
    character(*), intent(in) :: label

    if (stat /= 0) print "(a)", label//": "//trim(errmsg)
  end subroutine
end program
