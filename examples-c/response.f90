! The harmonic response of a chain of unit masses and springs, which is shaken at its free end.
program response
  use hierax
  implicit none
  integer(c_int64_t), parameter :: n = 1000, steps = 4, outputs = 2
  real(c_double), parameter :: spring = 4d8, hertz(steps) = [2.5d0, 5d0, 10d0, 15d0], degree = acos(-1d0) / 180
  type(c_ptr) :: context, triangle, stiffness
  type(hierax_response_options) :: options
  integer(c_int64_t) :: i
  real(c_double) :: sensors(n, outputs), values(2, outputs, steps), error

  if (hierax_context_new(out=context) /= HIERAX_OK) error stop "no context"
  call check(hierax_sparse_from_triplets(context, n, 2 * n - 1, [(i, i = 1, n), (i, i = 1, n - 1)], &
                                         [(i, i = 1, n), (i, i = 2, n)], &
                                         spring * [(2, i = 2, n), 1, (-1, i = 2, n)], out=triangle))
  call check(hierax_sparse_mirrored(triangle, stiffness))

  ! The end and the middle are watched. The first of these vectors is the load too.
  sensors = 0
  sensors(n, 1) = 1
  sensors(n / 2, 2) = 1
  call hierax_response_options_init(options)
  options%damping_ratio = 0.02d0
  options%tolerance = 1d-6
  call check(hierax_response(stiffness, load=sensors(:, 1), output_count=outputs, outputs=sensors, ld_outputs=n, &
                             frequency_count=steps, frequencies=hertz, options=options, values=values, &
                             error_estimate=error))
  do i = 1, steps
    print "(f5.1, a, es9.3, a, f6.1, a, es9.3)", hertz(i), " Hz: end ", norm2(values(:, 1, i)), " at ", &
      atan2(values(2, 1, i), values(1, 1, i)) / degree, " degrees, middle ", norm2(values(:, 2, i))
  end do
  print "(a, l1)", "within the tolerance: ", error <= options%tolerance

  call hierax_sparse_free(stiffness)
  call hierax_sparse_free(triangle)
  call hierax_context_free(context)

contains

  subroutine check(status)
    integer(c_int32_t), intent(in) :: status
    if (status /= HIERAX_OK) then
      print "(a)", hierax_context_error(context)
      error stop
    end if
  end subroutine
end program
