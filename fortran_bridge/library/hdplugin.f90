! hdplugin for Fortran hosts; see docs/fortran.md.
!
! With a communicator every call is collective, and an error on one rank reaches all. With `stat`, a call returns
! 0 or, on an error, another value and `errmsg`. Without it, an error prints its message and ends the job.
! Fields are real64 of rank 1 or 2. `time` is [year, month, day], followed by hour, minute and second as needed.
module hdplugin
  use, intrinsic :: iso_c_binding, only: c_double, c_int
  use hdplugin_calls, only: call_python, integers, reals, report, start_python, text
  implicit none
  private

  type, public :: hdplugin_t
    private
    integer(c_int) :: handle = 0
  contains
    procedure :: init, step, correct, remap, budget, write_restart, finalize
  end type

contains

  ! Cells are this rank's flat indices from 1, in the order of its fields. Left out, it holds the whole grid.
  subroutine init(self, config, comm, river_cells, ocean_cells, stat, errmsg, calendar)
    class(hdplugin_t), intent(inout), target :: self
    character(*), intent(in), target :: config
    integer, intent(in), optional :: comm, river_cells(:), ocean_cells(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    character(*), intent(in), optional, target :: calendar
    integer(c_int), allocatable, target :: communicator, river(:), ocean(:)  ! unallocated, they count as absent
    integer(c_int), target :: first_index
    integer(c_int) :: status

    if (present(comm)) communicator = comm
    if (present(river_cells)) river = river_cells
    if (present(ocean_cells)) ocean = ocean_cells
    first_index = 1
    status = start_python(communicator)
    call report(status, stat, errmsg)
    if (status /= 0) return
    call call_python("init", [integers(self%handle), text(config), integers(communicator), integers(river), &
                              integers(ocean), integers(first_index), text(calendar)], stat, errmsg)
  end subroutine

  ! Correct `discharge` (m3/s) and remap it. Only cells that can receive water are written, but `inflow` is first set
  ! to 0 if it is new or visibly changed. clear=.true. does that always, clear=.false. never.
  subroutine step(self, discharge, inflow, time, stat, errmsg, clear)
    class(hdplugin_t), intent(in), target :: self
    real(c_double), intent(in), contiguous, target :: discharge(..)
    real(c_double), intent(inout), contiguous, target :: inflow(..)
    integer, intent(in), optional :: time(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    logical, intent(in), optional :: clear
    integer(c_int), allocatable, target :: date(:)
    integer(c_int), target :: clearing

    if (present(time)) date = time
    clearing = when_to_clear(clear)
    call call_python("step", [integers(self%handle), reals(discharge), reals(inflow), integers(date), &
                              integers(clearing)], stat, errmsg)
  end subroutine

  ! The first half of a step, on the river grid. All of `corrected` is written.
  subroutine correct(self, discharge, corrected, time, stat, errmsg)
    class(hdplugin_t), intent(in), target :: self
    real(c_double), intent(in), contiguous, target :: discharge(..)
    real(c_double), intent(inout), contiguous, target :: corrected(..)
    integer, intent(in), optional :: time(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    integer(c_int), allocatable, target :: date(:)

    if (present(time)) date = time
    call call_python("correct", [integers(self%handle), reals(discharge), reals(corrected), integers(date)], &
                     stat, errmsg)
  end subroutine

  ! The second half. Only the first call after `correct` counts in the budget.
  subroutine remap(self, discharge, inflow, stat, errmsg, clear)
    class(hdplugin_t), intent(in), target :: self
    real(c_double), intent(in), contiguous, target :: discharge(..)
    real(c_double), intent(inout), contiguous, target :: inflow(..)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    logical, intent(in), optional :: clear
    integer(c_int), target :: clearing

    clearing = when_to_clear(clear)
    call call_python("remap", [integers(self%handle), reals(discharge), reals(inflow), integers(clearing)], &
                     stat, errmsg)
  end subroutine

  ! A term of the water budget of all ranks: "raw", "added", "delivered", "unlinked" or "stored". `value` is in m3/s,
  ! summed over the steps so far. `volume` is in m3, and needs `time` in the steps or run.step_seconds.
  subroutine budget(self, term, value, volume, stat, errmsg)
    class(hdplugin_t), intent(in), target :: self
    character(*), intent(in), target :: term
    real(c_double), intent(out), target :: value
    real(c_double), intent(out), optional, target :: volume
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg

    call call_python("budget", [integers(self%handle), text(term), reals(value), reals(volume)], stat, errmsg)
  end subroutine

  subroutine write_restart(self, path, stat, errmsg)
    class(hdplugin_t), intent(in), target :: self
    character(*), intent(in), target :: path
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg

    call call_python("write_restart", [integers(self%handle), text(path)], stat, errmsg)
  end subroutine

  ! Call it before MPI_Finalize. It does nothing if `init` has not succeeded.
  subroutine finalize(self, stat, errmsg)
    class(hdplugin_t), intent(inout), target :: self
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg

    if (present(stat)) stat = 0
    if (self%handle /= 0) call call_python("finalize", [integers(self%handle)], stat, errmsg)
  end subroutine

  integer(c_int) function when_to_clear(clear)
    logical, intent(in), optional :: clear
    integer(c_int), parameter :: never = 0, always = 1, if_changed = -1  ! as in hdplugin/couplers/host.py

    when_to_clear = if_changed
    if (present(clear)) when_to_clear = merge(always, never, clear)
  end function
end module
