! The loops of a step. hdplugin/kernels/fallback.py is the NumPy twin and documents each routine.
! Both give identical bits: keep the grouping of every expression, and build without fused multiply-add.
! Indices count from 0.
module hdplugin_kernel
  implicit none
  private
  public :: gather, count_unusual, three_quantile, look_up, blend, sum_links, sum_weighted_links, scatter
  public :: keep_change, store, balance_sums, balance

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

  subroutine keep_change(raw, ratio, share, least, most, means, flow)
    real(8), intent(in), contiguous :: raw(:), ratio(:)
    real(8), intent(in) :: share, least, most
    real(8), intent(inout), contiguous :: means(:), flow(:)
    real(8) :: raw_flow, given, wanted, found, gain
    integer :: i, n

    n = size(flow)
    do i = 1, n
      raw_flow = raw(i)
      given = flow(i)
      wanted = means(i) + ((merge(raw_flow, 0d0, raw_flow > 0d0) * ratio(i)) - means(i)) * share
      found = means(n + i) + (merge(given, 0d0, given > 0d0) - means(n + i)) * share
      means(i) = wanted
      means(n + i) = found
      gain = wanted / found
      gain = merge(gain, most, gain < most)
      gain = merge(gain, least, gain > least)
      flow(i) = given * merge(gain, 1d0, found > 0d0)
    end do
  end subroutine keep_change

  subroutine store(weights, shares, seconds, state, flow, held)
    real(8), intent(in), contiguous :: weights(:), shares(:)
    real(8), intent(in) :: seconds
    real(8), intent(inout), contiguous :: state(:), flow(:), held(:)
    ! Rows of the state, after those of the reservoirs. The day's delay has the same row among the weights.
    integer, parameter :: reservoirs = 4, yesterday_row = 4, today_row = 5, debt_row = 6
    real(8), parameter :: least_share = 0.5d0  ! of its inflow, that the store sends in any step
    real(8) :: moves(0:reservoirs - 1), sends(0:reservoirs - 1)
    real(8) :: send_yesterday, send_today, yesterday_stays, today_moves, today_stays
    real(8) :: rate, given, inflow, wanted, ahead, yesterday, today, sent
    integer :: i, k, n

    n = size(flow)
    moves = shares(1:4)
    sends = shares(5:8)
    send_yesterday = shares(9)
    send_today = shares(10)
    yesterday_stays = shares(11)
    today_moves = shares(12)
    today_stays = shares(13)
    rate = 1d0 / seconds
    ! The rows of the state do not overlap, which the compiler cannot see.
    !GCC$ ivdep
    !DIR$ ivdep
    do i = 1, n
      given = flow(i)
      inflow = merge(given, 0d0, given > 0d0)
      wanted = inflow
      ! Each reservoir sends a share of what its outflow is ahead of the inflow, and moves towards that.
      do k = 0, reservoirs - 1
        ahead = state(k * n + i) - inflow
        wanted = wanted + (weights(k * n + i) * (ahead * sends(k)))
        state(k * n + i) = state(k * n + i) - (ahead * moves(k))
      end do
      ! The delay sends each day's mean inflow during the next day.
      yesterday = state(yesterday_row * n + i) - inflow
      today = state(today_row * n + i) - inflow
      wanted = wanted + (weights(yesterday_row * n + i) * ((yesterday * send_yesterday) + (today * send_today)))
      state(yesterday_row * n + i) = inflow + ((yesterday * yesterday_stays) + (today * today_moves))
      state(today_row * n + i) = inflow + (today * today_stays)
      ! What the floor sends too early is a debt, which the next steps pay back.
      wanted = wanted - (state(debt_row * n + i) * rate)
      sent = merge(wanted, least_share * inflow, wanted > least_share * inflow)
      state(debt_row * n + i) = (sent - wanted) * seconds
      held(i) = inflow - sent
      flow(i) = given - (inflow - sent)
    end do
  end subroutine store

  subroutine balance_sums(raw, flow, sums)
    real(8), intent(in), contiguous :: raw(:), flow(:)
    real(8), intent(inout), contiguous :: sums(:)
    integer, parameter :: lanes = 64  ! separate sums, so that the loop vectorises
    ! Adding one of these and taking it away again rounds to a multiple of 2**-8, 2**-40 or 2**-72.
    real(8), parameter :: coarse = 1.5d0 * 2d0**44, middle = 1.5d0 * 2d0**12, fine = 1.5d0 * 2d0**(-20)
    real(8) :: parts(lanes, 6), lacking, magnitude, high, low
    integer :: first, i

    parts = 0d0
    do first = 0, size(flow) - 1, lanes
      do i = 1, min(lanes, size(flow) - first)
        lacking = raw(first + i) - flow(first + i)
        magnitude = abs(flow(first + i))
        high = (lacking + coarse) - coarse
        low = ((lacking - high) + middle) - middle
        parts(i, 1) = parts(i, 1) + high
        parts(i, 2) = parts(i, 2) + low
        parts(i, 3) = parts(i, 3) + ((((lacking - high) - low) + fine) - fine)
        high = (magnitude + coarse) - coarse
        low = ((magnitude - high) + middle) - middle
        parts(i, 4) = parts(i, 4) + high
        parts(i, 5) = parts(i, 5) + low
        parts(i, 6) = parts(i, 6) + ((((magnitude - high) - low) + fine) - fine)
      end do
    end do
    sums = sum(parts, 1)
  end subroutine balance_sums

  subroutine balance(share, flow)
    real(8), intent(in) :: share
    real(8), intent(inout), contiguous :: flow(:)

    flow = flow + (abs(flow) * share)
  end subroutine balance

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
