! What the Fortran module adds: indices from 1, strings, optional arguments and callbacks.
module callbacks
  use, intrinsic :: iso_c_binding
  implicit none
contains
  integer(c_int32_t) function count_down(user, stage, fraction) bind(C)
    type(c_ptr), value :: user
    integer(c_int32_t), value :: stage
    real(c_double), value :: fraction
    integer, pointer :: left
    call c_f_pointer(user, left)
    left = left - 1
    count_down = merge(1, 0, left == 0)
  end function

  integer(c_int32_t) function push_last(user, time, n, source) bind(C)
    type(c_ptr), value :: user
    real(c_double), value :: time
    integer(c_int64_t), value :: n
    real(c_double), intent(inout) :: source(*)
    source(n) = 1
    push_last = 0
  end function
end module

program test
  use hierax
  use callbacks
  implicit none
  integer, parameter :: i8 = c_int64_t
  integer(c_int8_t), target, save :: memory(1000000)
  integer, target :: reports_left = 1
  type(hierax_context_options) :: options
  type(c_ptr) :: context, a, absent, factor, modes, wave
  integer(i8) :: negative
  real(c_double) :: values(2), x(2, 2), residual

  call expect(hierax_version() == HIERAX_VERSION_NUMBER, "version")
  call hierax_context_options_init(options)
  options%buffer = c_loc(memory)
  options%buffer_bytes = size(memory)
  call expect(hierax_context_new(options, context) == HIERAX_OK, "context")
  call expect(len(hierax_context_error(context)) == 0, "no message at first")

  call expect(hierax_sparse_from_csr(context, 2_i8, [1_i8, 2_i8, 3_i8], [1_i8, 3_i8], [1d0, 1d0], out=a) &
              == HIERAX_INVALID_INPUT, "bad index")
  call expect(index(hierax_context_error(context), "(2, 3) is out of range 1 to 2") > 0, "its message")
  call expect(hierax_sparse_read(context, "absent.mtx    ", absent) == HIERAX_IO_ERROR, "no file")
  call expect(index(hierax_context_error(context), "absent.mtx:") > 0, "a trimmed path")
  call expect(hierax_status_message(HIERAX_OUT_OF_MEMORY) == "out of memory", "status text")

  call ok(hierax_sparse_from_csr(context, 2_i8, [1_i8, 3_i8, 5_i8], [1_i8, 2_i8, 1_i8, 2_i8], &
                                 [2d0, -1d0, -1d0, 2d0], out=a))
  call ok(hierax_factor_new(a, out=factor))
  call ok(hierax_factor_inertia(factor, negative=negative))
  call ok(hierax_factor_solve(factor, 2_i8, [3d0, 0d0, 0d0, 3d0], 2_i8, x, 2_i8, residual=residual))
  call expect(negative == 0 .and. residual < 1d-15 .and. maxval(abs([x] - [2, 1, 1, 2])) < 1d-14, "solve")

  call ok(hierax_context_set_progress(context, count_down, c_loc(reports_left)))
  call expect(hierax_modes_lowest(a, count=2_i8, out=modes) == HIERAX_CANCELLED, "cancel")
  call ok(hierax_context_set_progress(context))
  call ok(hierax_modes_lowest(a, count=2_i8, out=modes))
  call ok(hierax_modes_values(modes, values, 2_i8))
  call ok(hierax_modes_vector(modes, 1_i8, x))
  call expect(maxval(abs(values - [1, 3])) < 1d-14 .and. maxval(abs(x(:, 1) - sqrt(0.5d0))) < 1d-14, "modes")

  call ok(hierax_wave_new(modes, 1d0, wave))
  call ok(hierax_wave_advance_with(wave, 1d0, 1_i8, HIERAX_SOURCE_LOAD, push_last))
  call ok(hierax_wave_displacement(wave, x))
  call expect(abs(x(2, 1) - sum((1 - cos(sqrt(values))) / values) / 2) < 1d-14, "wave")

  call hierax_wave_free(wave)
  call hierax_modes_free(modes)
  call hierax_factor_free(factor)
  call hierax_sparse_free(a)
  call expect(hierax_context_bytes_in_use(context) == 0, "all freed")
  call hierax_context_free(context)
contains
  subroutine expect(holds, what)
    logical, intent(in) :: holds
    character(len=*), intent(in) :: what
    if (holds) return
    print '(a)', "failed: " // what
    error stop
  end subroutine

  subroutine ok(status)
    integer(c_int32_t), intent(in) :: status
    call expect(status == HIERAX_OK, hierax_context_error(context))
  end subroutine
end program
