! The little NetCDF and MPI that the example's two programs share. Each rank holds one block of consecutive cells.
module grid_files
  use, intrinsic :: iso_fortran_env, only: error_unit, real64
  use mpi
  use netcdf
  implicit none
  private
  public :: block_of, check, fail

  ! One variable (x, y, time) in a file, written by rank 0.
  type, public :: series_t
    private
    integer :: comm, rank, file, time, variable, extents(2), records = 0
  contains
    procedure :: create, append, close => close_series
  end type

contains

  ! This rank's cells out of `total`, as flat indices from 1.
  function block_of(total, comm) result(cells)
    integer, intent(in) :: total, comm
    integer, allocatable :: cells(:)
    integer :: rank, ranks, error, first, last, cell

    call MPI_Comm_rank(comm, rank, error)
    call MPI_Comm_size(comm, ranks, error)
    first = rank*(total/ranks) + min(rank, mod(total, ranks)) + 1
    last = first + total/ranks - merge(0, 1, rank < mod(total, ranks))
    cells = [(cell, cell=first, last)]
  end function

  ! `lon` and `lat` are the axes of a regular grid.
  subroutine create(self, path, name, extents, year, comm, lon, lat)
    class(series_t), intent(out) :: self
    character(*), intent(in) :: path, name
    integer, intent(in) :: extents(2), year, comm
    real(real64), intent(in), optional :: lon(:), lat(:)
    character(32) :: units
    integer :: dimensions(3), error

    self%comm = comm
    self%extents = extents
    call MPI_Comm_rank(comm, self%rank, error)
    if (self%rank /= 0) return
    call check(nf90_create(path, nf90_netcdf4, self%file), path)
    call check(nf90_def_dim(self%file, trim(merge("lon", "x  ", present(lon))), extents(1), dimensions(1)), path)
    call check(nf90_def_dim(self%file, trim(merge("lat", "y  ", present(lat))), extents(2), dimensions(2)), path)
    call check(nf90_def_dim(self%file, "time", nf90_unlimited, dimensions(3)), path)
    if (present(lon)) call add_axis("lon", "degrees_east", dimensions(1), lon)
    if (present(lat)) call add_axis("lat", "degrees_north", dimensions(2), lat)
    write (units, "(a, i4.4, a)") "days since ", year, "-01-01"
    call check(nf90_def_var(self%file, "time", nf90_double, dimensions(3), self%time), path)
    call check(nf90_put_att(self%file, self%time, "units", trim(units)), path)
    call check(nf90_put_att(self%file, self%time, "calendar", "360_day"), path)
    call check(nf90_def_var(self%file, name, nf90_double, dimensions, self%variable), path)
    if (present(lon)) call check(nf90_put_att(self%file, self%variable, "units", "m3 s-1"), path)
  contains
    subroutine add_axis(axis, unit, dimension, values)
      character(*), intent(in) :: axis, unit
      integer, intent(in) :: dimension
      real(real64), intent(in) :: values(:)
      integer :: variable

      call check(nf90_def_var(self%file, axis, nf90_double, dimension, variable), path)
      call check(nf90_put_att(self%file, variable, "units", unit), path)
      call check(nf90_put_var(self%file, variable, values), path)
    end subroutine
  end subroutine

  ! Collective. Add the next day, of which this rank holds `values` at `cells`.
  subroutine append(self, cells, values)
    class(series_t), intent(inout) :: self
    integer, intent(in) :: cells(:)
    real(real64), intent(in) :: values(:)
    real(real64), allocatable :: mine(:), whole(:)
    integer :: error

    allocate (mine(product(self%extents)), whole(product(self%extents)), source=0.0_real64)
    mine(cells) = values
    call MPI_Reduce(mine, whole, size(whole), MPI_DOUBLE_PRECISION, MPI_SUM, 0, self%comm, error)
    self%records = self%records + 1
    if (self%rank /= 0) return
    call check(nf90_put_var(self%file, self%time, self%records - 1, [self%records]), "output")
    call check(nf90_put_var(self%file, self%variable, whole, [1, 1, self%records], [self%extents, 1]), "output")
  end subroutine

  subroutine close_series(self)
    class(series_t), intent(inout) :: self

    if (self%rank == 0) call check(nf90_close(self%file), "output")
  end subroutine

  subroutine check(status, path)
    integer, intent(in) :: status
    character(*), intent(in) :: path

    if (status /= nf90_noerr) call fail(trim(path)//": "//trim(nf90_strerror(status)))
  end subroutine

  subroutine fail(message)
    character(*), intent(in) :: message
    integer :: error

    write (error_unit, "(a)") message
    call MPI_Abort(MPI_COMM_WORLD, 1, error)
  end subroutine
end module
