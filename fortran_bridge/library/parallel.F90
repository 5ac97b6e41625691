! The MPI calls that must work without Python. They are Fortran so that one compiler wrapper is enough.
module hdplugin_parallel
  use, intrinsic :: iso_c_binding, only: c_char, c_int, c_null_char
  use, intrinsic :: iso_fortran_env, only: output_unit
#ifdef WITH_MPI
  use mpi
#endif
  implicit none
  private
  public :: rank_in, first_failure, abort_job

contains

  ! This rank's number in `comm`, or -1 and a message.
  integer(c_int) function rank_in(comm, message, capacity) bind(c, name="hdplugin_mpi_rank")
    integer(c_int), value :: comm, capacity
    character(kind=c_char), intent(inout) :: message(capacity)
#ifdef WITH_MPI
    integer :: rank, error

    if (.not. running()) then
      call refuse("comm was given, but MPI is not running. Call MPI_Init first, or leave comm out.")
    else if (comm == MPI_COMM_NULL) then
      call refuse("comm is MPI_COMM_NULL. Call the plugin only on the ranks of the river model.")
    else
      call MPI_Comm_rank(int(comm), rank, error)
      rank_in = rank
      if (error /= MPI_SUCCESS) call refuse("comm is not a communicator. Pass its Fortran integer handle.")
    end if
#else
    call refuse("comm was given, but libhdplugin was built without MPI. Run `hdplugin bridge` with FC=mpif90.")
#endif
  contains
    subroutine refuse(text)
      character(*), intent(in) :: text
      message(:len(text) + 1) = transfer(text//c_null_char, message)
      rank_in = -1
    end subroutine
  end function

  ! Collective. The lowest rank that has failed, whose message all then hold; -1 if none has.
  integer(c_int) function first_failure(comm, failed, message, capacity) bind(c, name="hdplugin_mpi_first_failure")
    integer(c_int), value :: comm, failed, capacity
    character(kind=c_char), intent(inout) :: message(capacity)
#ifdef WITH_MPI
    integer :: mine(1), first(1), error

    mine = huge(0)
    if (failed /= 0) call MPI_Comm_rank(int(comm), mine(1), error)
    call MPI_Allreduce(mine, first, 1, MPI_INTEGER, MPI_MIN, int(comm), error)
    if (first(1) /= huge(0)) then
      call MPI_Bcast(message, int(capacity), MPI_CHARACTER, first(1), int(comm), error)
      first_failure = first(1)
      return
    end if
#endif
    first_failure = -1
  end function

  ! End all programs of the job, as a coupled partner would wait for ever. Returns if MPI is not running.
  subroutine abort_job() bind(c, name="hdplugin_mpi_abort")
    integer :: error

    flush (output_unit, iostat=error)
#ifdef WITH_MPI
    if (running()) call MPI_Abort(MPI_COMM_WORLD, 2, error)
#endif
  end subroutine

#ifdef WITH_MPI
  logical function running()
    logical :: started, ended
    integer :: error

    call MPI_Initialized(started, error)
    call MPI_Finalized(ended, error)
    running = started .and. .not. ended
  end function
#endif
end module
