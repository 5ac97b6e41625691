! Steps through `water_to_ocean` of a NetCDF file that it keeps open, as job.nml says. Each rank holds scattered cells
! in descending order, and writes them and its inflow to inflow_<rank>.bin. `fault` strikes the last rank in step 2.
program driver
  use, intrinsic :: ieee_exceptions
  use, intrinsic :: iso_fortran_env, only: real64
  use hdplugin, only: hdplugin_t
  use mpi
  use netcdf
  implicit none

  type(hdplugin_t) :: plugin
  character(500) :: config, input, restart = "", errmsg
  character(20) :: fault = "", name
  integer :: river(2), ocean(2), first = 1, last, hours = 24
  logical :: split = .false., use_stat = .false., apart = .false., clear = .true., trapping
  logical :: by_default = .false.  ! leave out `clear`
  namelist /job/ config, input, restart, fault, river, ocean, first, last, hours, split, use_stat, apart, clear, by_default
  integer, allocatable :: river_cells(:), ocean_cells(:), time(:), stat
  real(real64), allocatable :: field(:), discharge(:), corrected(:), inflow(:)
  real(real64) :: terms(2, 3)
  integer :: comm, rank, ranks, error, unit, file, variable, record, n

  open (newunit=unit, file="job.nml", action="read")
  read (unit, job)
  close (unit)
  if (use_stat) allocate (stat)
  call MPI_Init(error)
  comm = MPI_COMM_WORLD
  call MPI_Comm_rank(comm, rank, error)
  if (split) call MPI_Comm_split(MPI_COMM_WORLD, merge(MPI_UNDEFINED, 1, rank == 0), -rank, comm, error)
  if (comm /= MPI_COMM_NULL) call model()
  call MPI_Barrier(MPI_COMM_WORLD, error)
  call MPI_Finalize(error)

contains

  subroutine model()
    call MPI_Comm_rank(comm, rank, error)
    call MPI_Comm_size(comm, ranks, error)
    if (rank == 0) print "(a, i0)", "ranks: ", ranks
    if (rank /= ranks - 1) fault = ""
    river_cells = [(n, n=product(river) - rank, 1, -ranks)]
    ocean_cells = [(n, n=product(ocean) - rank, 1, -min(ranks, 3))]
    if (rank == 3) ocean_cells = [integer ::]
    allocate (field(product(river)), corrected(size(river_cells)), inflow(size(ocean_cells)), source=0.0_real64)
    if (nf90_open(input, nf90_nowrite, file) /= 0) error stop "no input"
    if (nf90_inq_varid(file, "water_to_ocean", variable) /= 0) error stop "no variable"
    if (fault == "config") config = "missing.yaml"
    if (fault == "from_zero") river_cells = river_cells - minval(river_cells)

    call plugin%init(config, comm, river_cells, ocean_cells, stat=stat, errmsg=errmsg)
    if (failed()) return
    write (name, "(a, i0, a)") "inflow_", rank, ".bin"
    open (newunit=unit, file=name, access="stream", status="replace")
    write (unit) real(size(ocean_cells), real64), real(ocean_cells, real64)
    do record = first, last
      if (nf90_get_var(file, variable, field, [1, 1, record], [river, 1]) /= 0) error stop "no record"
      discharge = field(river_cells)
      time = [2000, 1, 1 + mod((record - 1)*hours/24, 31), mod((record - 1)*hours, 24)]
      if (clear) inflow = 777
      if (record == 2) call strike()
      if (apart) then
        call plugin%correct(discharge, corrected, time, stat, errmsg)
        if (failed()) return
        call plugin%remap(corrected, inflow, stat, errmsg, clear)
      else if (by_default) then
        if (record == 1) inflow = merge(777, 0, ocean_cells == 1000)  ! too little for a sample to find
        if (mod(record, 3) == 2) inflow = 0
        call plugin%step(discharge, inflow, time, stat, errmsg)
      else
        call plugin%step(discharge, inflow, time, stat, errmsg, clear)
      end if
      if (failed()) return
      write (unit) inflow
    end do
    close (unit)
    call plugin%budget("raw", terms(1, 1))
    call plugin%budget("Delivered ", terms(1, 2), terms(2, 2))
    call plugin%budget("stored", terms(1, 3), volume=terms(2, 3))
    if (rank == ranks - 1) then
      open (newunit=unit, file="budget.bin", access="stream", status="replace")
      write (unit) terms(1, :), terms(2, 2:)
      close (unit)
    end if
    if (restart /= "") call plugin%write_restart(restart)
    call plugin%finalize()
    call ieee_get_halting_mode(ieee_invalid, trapping)
    if (.not. trapping) error stop "the host's traps were left off"
  end subroutine

  subroutine strike()
    if (fault == "discharge") discharge = discharge(2:)
    if (fault == "inflow") inflow = inflow(2:)
    if (fault == "time") time(2) = 13
    if (fault == "fill") discharge = 1e30_real64
    if (fault == "finalize") call plugin%finalize(stat, errmsg)
  end subroutine

  logical function failed()
    failed = .false.
    if (use_stat) failed = stat /= 0
    if (failed) print "(a)", "stat: "//trim(errmsg)
  end function
end program
