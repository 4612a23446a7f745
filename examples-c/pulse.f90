! A plucked string with your own matrices. Ten modes hold little of the narrow pulse, so the
! solution is completed. By d'Alembert's formula, half of the pulse travels each way.
program pulse
  use, intrinsic :: iso_c_binding
  use hierax
  implicit none
  integer(c_int64_t), parameter :: n = 1999
  real(c_double), parameter :: h = 1d0 / (n + 1)
  type(c_ptr) :: context, stiffness, mass, modes, wave
  type(hierax_completion_options) :: options
  real(c_double) :: u(n), missed, estimate
  integer :: i

  if (hierax_context_new(out=context) /= HIERAX_OK) error stop "no context"
  stiffness = tridiagonal(2 / h, -1 / h)
  mass = tridiagonal(4 * h / 6, h / 6)
  call check(hierax_modes_lowest(stiffness, mass, 10_c_int64_t, out=modes))

  call check(hierax_wave_new(modes, 1d0, wave))
  call hierax_completion_options_init(options)
  options%tolerance = 1d-4
  call check(hierax_wave_enable_completion(wave, options))
  u = [(exp(-min(((i * h - 0.5d0) / 0.01d0)**2, 100d0)), i = 1, n)]
  call check(hierax_wave_set_displacement(wave, u, missed))
  call check(hierax_wave_advance(wave, 0.25d0, 1_c_int64_t))
  call check(hierax_wave_displacement(wave, u))
  call check(hierax_wave_error_estimate(wave, estimate))
  print '(a, f4.2)', "share outside the modes ", missed
  print '(a, f4.2)', "height at x = 0.75      ", u(1500)
  print '(a, l1)', "within the tolerance    ", estimate <= options%tolerance

  call hierax_wave_free(wave)
  call hierax_modes_free(modes)
  call hierax_sparse_free(mass)
  call hierax_sparse_free(stiffness)
  call hierax_context_free(context)
contains
  type(c_ptr) function tridiagonal(diagonal, beside) result(matrix)
    real(c_double), intent(in) :: diagonal, beside
    integer(c_int64_t) :: row_start(n + 1), column(3 * n), row, at, next
    real(c_double) :: entries(3 * n)
    next = 1
    do row = 1, n
      row_start(row) = next
      do at = max(row - 1, 1_c_int64_t), min(row + 1, n)
        column(next) = at
        entries(next) = merge(diagonal, beside, at == row)
        next = next + 1
      end do
    end do
    row_start(n + 1) = next
    call check(hierax_sparse_from_csr(context, n, row_start, column, entries, 1_c_int32_t, matrix))
  end function

  subroutine check(status)
    integer(c_int32_t), intent(in) :: status
    if (status == HIERAX_OK) return
    print '(a)', hierax_context_error(context)
    error stop
  end subroutine
end program
