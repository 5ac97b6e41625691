! Private: how the module hdplugin and the stand-ins for HD hand their arguments to Python, by address.
! Whatever is passed to `reals`, `integers` or `text` must be a contiguous variable with the target attribute.
module hdplugin_calls
  use, intrinsic :: iso_c_binding
  implicit none
  private
  public :: call_python, start_python, report, reals, integers, text

  integer, parameter :: type_reals = 1, type_integers = 2, type_text = 3  ! as in bridge.c

  type, bind(c) :: argument  ! as in bridge.c; by default, one that is absent
    type(c_ptr) :: address = c_null_ptr
    integer(c_int64_t) :: type = 0, rank = 0, first_extent = 0, size = 0
  end type

  interface
    integer(c_int) function hdplugin_call(name, arguments, count) bind(c)
      import
      character(kind=c_char) :: name(*)
      type(argument) :: arguments(*)
      integer(c_int), value :: count
    end function

    integer(c_int) function start_python(comm) bind(c, name="hdplugin_start")
      import
      integer(c_int), intent(in), optional :: comm
    end function

    type(c_ptr) function hdplugin_error() bind(c)
      import
    end function

    subroutine hdplugin_abort() bind(c)
    end subroutine

    integer(c_size_t) function strlen(string) bind(c)
      import
      type(c_ptr), value :: string
    end function
  end interface

contains

  subroutine call_python(name, arguments, stat, errmsg)
    character(*), intent(in) :: name
    type(argument), optional :: arguments(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg

    if (present(arguments)) then
      call report(hdplugin_call(name//c_null_char, arguments, size(arguments, kind=c_int)), stat, errmsg)
    else
      call report(hdplugin_call(name//c_null_char, [argument()], 0_c_int), stat, errmsg)
    end if
  end subroutine

  ! As in Fortran's own statements: errmsg changes only on an error, and without stat an error ends the job.
  subroutine report(status, stat, errmsg)
    integer(c_int), intent(in) :: status
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    character(kind=c_char), pointer :: message(:)

    if (present(stat)) stat = status
    if (status == 0) return
    if (.not. present(stat)) call hdplugin_abort()
    call c_f_pointer(hdplugin_error(), message, [strlen(hdplugin_error())])
    if (present(errmsg)) errmsg = transfer(message, repeat(" ", size(message)))
  end subroutine

  type(argument) function reals(values)
    real(c_double), target, optional :: values(..)

    reals = argument()
    if (present(values)) reals = described(type_reals, shape(values, c_int64_t))
    if (reals%size > 0) reals%address = c_loc(values)
  end function

  type(argument) function integers(values)
    integer(c_int), target, optional :: values(..)

    integers = argument()
    if (present(values)) integers = described(type_integers, shape(values, c_int64_t))
    if (integers%size > 0) integers%address = c_loc(values)
  end function

  ! Without trailing blanks.
  type(argument) function text(value)
    character(*), target, optional :: value

    text = argument()
    if (present(value)) text = described(type_text, [len_trim(value, c_int64_t)])
    if (text%size > 0) text%address = c_loc(value(1:1))
  end function

  type(argument) function described(type, extents)
    integer, intent(in) :: type
    integer(c_int64_t), intent(in) :: extents(:)

    described = argument(type=type, rank=size(extents), first_extent=1, size=product(extents))
    if (size(extents) > 0) described%first_extent = extents(1)
  end function
end module
