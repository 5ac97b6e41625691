! One daily field through OASIS3-MCT.
module coupling
  use, intrinsic :: iso_fortran_env, only: real64
  use grid_files, only: fail
  use mod_oasis
  implicit none
  private
  public :: start_coupling, define_field, send, receive, end_coupling

  integer :: field

contains

  subroutine start_coupling(name, comm)
    character(*), intent(in) :: name
    integer, intent(out) :: comm
    integer :: component, error

    call oasis_init_comp(component, name, error)
    call oasis_get_localcomm(comm, error)
  end subroutine

  ! `cells` are consecutive, which OASIS calls an apple partition.
  subroutine define_field(name, cells, sent)
    character(*), intent(in) :: name
    integer, intent(in) :: cells(:)
    logical, intent(in) :: sent
    integer :: partition, error

    call oasis_def_partition(partition, [1, cells(1) - 1, size(cells)], error)
    call oasis_def_var(field, name, partition, [1, 1], merge(OASIS_Out, OASIS_In, sent), [1, size(cells)], &
                       OASIS_Real, error)
    call oasis_enddef(error)
  end subroutine

  subroutine send(day, values)
    integer, intent(in) :: day
    real(real64), intent(inout) :: values(:)
    integer :: action

    call oasis_put(field, day*86400, values, action)
  end subroutine

  subroutine receive(day, values)
    integer, intent(in) :: day
    real(real64), intent(inout) :: values(:)
    integer :: action

    call oasis_get(field, day*86400, values, action)
    if (action /= OASIS_Recvd) call fail("namcouple: no field was received. Check its period.")
  end subroutine

  subroutine end_coupling()
    integer :: error

    call oasis_terminate(error)
  end subroutine
end module
