! The baseline of the step benchmark: correct every cell of the river grid, then visit every cell again to remap.
subroutine whole_grid_step(n, m, flow, low, mid, high, lower, upper, target, corrected, ocean) bind(c)
  use, intrinsic :: iso_c_binding, only: c_double, c_int
  implicit none
  integer(c_int), value :: n, m
  real(c_double), intent(in) :: flow(n), low(n), mid(n), high(n), lower(n), upper(n)
  integer(c_int), intent(in) :: target(n) ! ocean cell from 1, or 0
  real(c_double), intent(out) :: corrected(n), ocean(m)
  real(c_double), parameter :: below = 1d0 - 0.05d0, above = 1d0 + 0.05d0
  real(c_double) :: factor
  integer :: i

  do i = 1, n
    if (mid(i) < 0d0) then
      factor = 1d0
    else if (flow(i) <= below * lower(i)) then
      factor = low(i)
    else if (flow(i) >= above * upper(i)) then
      factor = high(i)
    else if (flow(i) < above * lower(i)) then
      factor = low(i) + ((mid(i) - low(i)) * (flow(i) - below * lower(i))) / (0.1d0 * lower(i))
    else if (flow(i) > below * upper(i)) then
      factor = mid(i) + ((high(i) - mid(i)) * (flow(i) - below * upper(i))) / (0.1d0 * upper(i))
    else
      factor = mid(i)
    end if
    corrected(i) = flow(i) * factor
  end do
  ocean = 0d0
  do i = 1, n
    if (target(i) > 0) ocean(target(i)) = ocean(target(i)) + corrected(i)
  end do
end subroutine whole_grid_step
