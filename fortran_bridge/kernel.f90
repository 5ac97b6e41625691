! The loops of a step. hdplugin/kernels/fallback.py is the NumPy twin and documents each routine.
! Both give identical bits: keep the grouping of every expression, and build without fused multiply-add.
! Indices count from 0.
module hdplugin_kernel
  implicit none
  private
  public :: gather, count_unusual, three_quantile, look_up, blend, sum_links, sum_weighted_links, scatter

contains

  subroutine gather(field, cells, values)
    real(8), intent(in), contiguous :: field(:)
    integer, intent(in), contiguous :: cells(:)
    real(8), intent(inout), contiguous :: values(:)
    integer :: i

    do i = 1, size(cells)
      values(i) = field(cells(i) + 1)
    end do
  end subroutine gather

  function count_unusual(values, limit) result(found)
    real(8), intent(in), contiguous :: values(:)
    real(8), intent(in) :: limit
    integer :: found

    found = size(values) - count(values >= 0d0 .and. values < limit)
  end function count_unusual

  subroutine three_quantile(flow, level, low, mid, high, lower, upper, smoothing, corrected)
    real(8), intent(in), contiguous :: flow(:), level(:), low(:), mid(:), high(:), lower(:), upper(:)
    real(8), intent(in) :: smoothing
    real(8), intent(inout), contiguous :: corrected(:)
    real(8) :: below, above, width, q, f_low, f_mid, f_high, q_low, q_high, start, finish, edge, factor
    integer :: i

    below = 1d0 - smoothing
    above = 1d0 + smoothing
    width = 2d0 * smoothing
    ! No branches and no conditional loads, so that the loop vectorises: the blend is always computed, and the
    ! tests that HD makes first come last and override it. A blend that divides by zero is never chosen.
    do i = 1, size(flow)
      q = level(i)
      f_low = low(i)
      f_mid = mid(i)
      f_high = high(i)
      q_low = lower(i)
      q_high = upper(i)
      start = merge(f_low, f_mid, q < above * q_low)
      finish = merge(f_mid, f_high, q < above * q_low)
      edge = merge(q_low, q_high, q < above * q_low)
      factor = start + ((finish - start) * (q - below * edge)) / (width * edge)
      factor = merge(factor, f_mid, q > below * edge)
      factor = merge(f_high, factor, q >= above * q_high)
      factor = merge(f_low, factor, q <= below * q_low)
      corrected(i) = flow(i) * factor
    end do
  end subroutine three_quantile

  subroutine look_up(flow, level, knots, factors, length, corrected)
    real(8), intent(in), contiguous :: flow(:), level(:), knots(:), factors(:)
    integer, intent(in) :: length
    real(8), intent(inout), contiguous :: corrected(:)
    real(8) :: x, share, factor
    integer :: i, first, last, j, span, half

    last = 0
    do i = 1, size(flow)
      if (last == size(knots)) last = 0
      first = last + 1
      last = last + length
      x = level(i)
      ! Bisection without branches, for the interval from knot j to the next that holds x.
      j = first
      span = length - 1
      do while (span > 1)
        half = span / 2
        j = merge(j + half, j, knots(j + half) <= x)
        span = span - half
      end do
      share = ((x - knots(j)) / x) * (knots(j + 1) / (knots(j + 1) - knots(j)))
      factor = factors(j) + (factors(j + 1) - factors(j)) * share
      factor = merge(factors(last), factor, x >= knots(last))
      factor = merge(factors(first), factor, x <= knots(first))
      corrected(i) = flow(i) * factor
    end do
  end subroutine look_up

  subroutine blend(other, weight, values)
    real(8), intent(in), contiguous :: other(:)
    real(8), intent(in) :: weight
    real(8), intent(inout), contiguous :: values(:)

    values = values - (values - other) * weight
  end subroutine blend

  subroutine sum_links(values, source, slot, sums)
    real(8), intent(in), contiguous :: values(:)
    integer, intent(in), contiguous :: source(:), slot(:)
    real(8), intent(inout), contiguous :: sums(:)
    integer :: i

    sums = 0d0
    do i = 1, size(source)
      sums(slot(i) + 1) = sums(slot(i) + 1) + values(source(i) + 1)
    end do
  end subroutine sum_links

  subroutine sum_weighted_links(values, source, slot, weight, sums)
    real(8), intent(in), contiguous :: values(:), weight(:)
    integer, intent(in), contiguous :: source(:), slot(:)
    real(8), intent(inout), contiguous :: sums(:)
    integer :: i

    sums = 0d0
    do i = 1, size(source)
      sums(slot(i) + 1) = sums(slot(i) + 1) + (values(source(i) + 1) * weight(i))
    end do
  end subroutine sum_weighted_links

  subroutine scatter(values, cells, field)
    real(8), intent(in), contiguous :: values(:)
    integer, intent(in), contiguous :: cells(:)
    real(8), intent(inout), contiguous :: field(:)
    integer :: i

    do i = 1, size(cells)
      field(cells(i) + 1) = values(i)
    end do
  end subroutine scatter

end module hdplugin_kernel
