! The st-paul scan as the thesis ran it: a do-loop for each parameter, one run at a time, each
! stopped at its first failed criterion. Reads the tables from standard input, runs every
! stride-th allowed combination, and prints the count accepted, their summed MNPL and the seconds.
! -DSHORTCUT takes half-integer powers from one square root and products.
program loops
  implicit none
  integer, parameter :: dp = kind(1d0), oldest = 20
  real(dp), parameter :: ceilings(0:2) = [0.8d0, 0.9d0, 1d0]
  real(dp), dimension(0:oldest) :: s_k, f_k, male_k, ds, df, lf, lm, start_f, start_m
  real(dp) :: kill(1912:2000), observed(1912:2000), male_factor, females_per_pup, mnpl, mnpl_sum
  integer :: stride, mj, ma, mf, zj, za, zf, p, a, accepted
  integer(8) :: seen, started, finished, ticks

  read (*, *) stride, s_k, f_k, male_k, kill, observed
  call system_clock(started, ticks)
  male_factor = 1.1d0**(-1d0/3)
  lf(0) = 1
  do a = 1, oldest
    lf(a) = lf(a - 1)*s_k(a - 1)
  end do
  females_per_pup = sum(lf(1:))/2
  seen = 0; accepted = 0; mnpl_sum = 0
  do mj = 0, 10
    do ma = 0, 10
      do mf = ma, 10
        call first_year(mj/10d0, ma/10d0, mf/10d0)
        do zj = 2, 10
          do za = 2, 10
            do zf = 2, 10
              do p = 350000, 500000, 10000
                if (mod(seen, int(stride, 8)) == 0) then
                  if (passes(zj, za, zf, p*females_per_pup, mnpl)) then
                    accepted = accepted + 1
                    mnpl_sum = mnpl_sum + mnpl
                  end if
                end if
                seen = seen + 1
              end do
            end do
          end do
        end do
      end do
    end do
  end do
  call system_clock(finished)
  print *, accepted, mnpl_sum, real(finished - started, dp)/ticks

contains

  subroutine first_year(m_juvenile, m_adult, m_fecundity)
    real(dp), intent(in) :: m_juvenile, m_adult, m_fecundity
    real(dp) :: r, value, slope
    integer :: age, iteration
    ds(0:2) = m_juvenile*(ceilings - s_k(0:2))
    ds(3:) = m_adult*(1 - s_k(3:))
    ds(oldest) = 0
    df(0:2) = 0
    df(3:) = m_fecundity*(0.5d0 - f_k(3:))
    lm(0) = 1
    do age = 0, oldest - 1
      lf(age + 1) = lf(age)*(s_k(age) + ds(age))
      lm(age + 1) = lm(age)*merge((s_k(age) + ds(age))*male_factor, male_k(age), age < 3)
    end do
    r = 1
    do iteration = 1, 12
      value = 0; slope = 0
      do age = oldest, 0, -1
        slope = slope*r + value
        value = value*r + lf(age)*(f_k(age) + df(age))
      end do
      r = r - (value - 1)/slope
    end do
    do age = 0, oldest
      start_f(age) = 35000*lf(age)*r**age
      start_m(age) = 35000*lm(age)*r**age
    end do
  end subroutine

  pure real(dp) function power(x, halves)
    real(dp), intent(in) :: x
    integer, intent(in) :: halves
#ifdef SHORTCUT
    power = 1
    if (btest(halves, 1)) power = x
    if (btest(halves, 2)) power = power*(x*x)
    if (btest(halves, 3)) power = power*(x*x)**2
    if (btest(halves, 0)) power = power*sqrt(x)
#else
    power = x**(0.5d0*halves)
#endif
  end function

  logical function passes(z_juvenile, z_adult, z_fecundity, females_at_k, best)
    integer, intent(in) :: z_juvenile, z_adult, z_fecundity
    real(dp), intent(in) :: females_at_k
    real(dp), intent(out) :: best
    real(dp), dimension(0:oldest) :: females, males, s, f
    real(dp) :: pups(1912:2000), older, total, last_total, gain, x, share, orphans, early, late, g
    integer :: year
    passes = .false.
    females = start_f; males = start_m; f = f_k + df
    gain = -huge(gain); last_total = 0; best = 0
    do year = 1912, 2000
      pups(year) = 2*females(0)
      older = sum(females(1:))
      if (year <= 1956) then
        total = older + females(0) + sum(males)
        if (year > 1912 .and. total - last_total > gain) then
          gain = total - last_total; best = last_total
        end if
        last_total = total
      end if
      select case (year)
      case (1924)
        g = log(pups(1924)/pups(1912))/12
        if (g < 0.05d0 .or. g > 0.11d0) return
      case (1955)
        if (maxval(pups(1940:1955)) < 350000) return
        if (minval(pups(1946:1955)/pups(1945:1954)) - 1 > 0.015d0) return
      case (1970)
        if (minval(pups(1962:1970)) > 342700) return
      case (2000)
        early = maxval(abs(pups(1972:1985) - pups(1971:1984)))
        late = maxval(abs(pups(1987:2000) - pups(1986:1999)))
        ! The error of eq. 17 is part of the work; it is never negative.
        passes = late/max(early, 1d-6*pups(1971)) <= 1 .and. &
                 sum(log(pups(1962:1970)/observed(1962:1970))**2) >= 0
        return
      end select
      x = older/females_at_k
      if (kill(year) > 0) then
        share = min(1d0, 0.8d0*kill(year)/sum(females(3:)))
        orphans = share*sum(females(3:)*f(3:))
        females(3:) = females(3:)*(1 - share)
        females(0) = max(0d0, females(0) - orphans)
      end if
      s(0:2) = max(0d0, s_k(0:2) + ds(0:2)*(1 - power(x, z_juvenile)))
      s(3:) = max(0d0, s_k(3:) + ds(3:)*(1 - power(x, z_adult)))
      f = max(0d0, f_k + df*(1 - power(x, z_fecundity)))
      females(1:) = females(:oldest - 1)*s(:oldest - 1)
      females(0) = sum(females(1:)*f(1:))
      if (year < 1956) then
        males(4:) = males(3:oldest - 1)*male_k(3:oldest - 1)
        males(1:3) = males(0:2)*s(0:2)*male_factor
        males(0) = females(0)
      end if
    end do
  end function
end program
