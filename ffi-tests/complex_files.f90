! A complex matrix and its factor, each through a file.
program test
  use hierax
  implicit none
  integer(c_int64_t), parameter :: n = 100, one = 1
  type(c_ptr) :: context, sites, a, factor
  type(hierax_kernel) :: kernel
  real(c_double) :: x(2, n), b(2, n), back(2, n)
  integer :: i

  if (hierax_context_new(out=context) /= HIERAX_OK) error stop "no context"
  call hierax_kernel_init(kernel)
  kernel%family = HIERAX_KERNEL_HELMHOLTZ_3D
  kernel%nugget = 1
  x = reshape([(sin(1d0 * i), i=1, size(x))], shape(x))
  call ok(hierax_sites_from_points(context, n, 1, [(1d0 * i, i=1, int(n))], out=sites))
  call ok(hierax_zmatrix_from_kernel(sites, kernel, out=a))
  call ok(hierax_zmatrix_apply(a, 0, one, x, n, b, n))

  call ok(hierax_zmatrix_save(a, "complex.hrx"))
  call hierax_zmatrix_free(a)
  call ok(hierax_zmatrix_load(context, "complex.hrx", a))
  call ok(hierax_zfactor_new(a, out=factor))
  call ok(hierax_zfactor_save(factor, "complex.hrx"))
  call hierax_zfactor_free(factor)
  call ok(hierax_zfactor_load(context, "complex.hrx", factor))
  call ok(hierax_zfactor_solve(factor, HIERAX_PART_WHOLE, 0, one, b, n, back, n))
  if (.not. all(abs(back - x) < 1d-7)) error stop "solve"

  call hierax_zfactor_free(factor)
  call hierax_zmatrix_free(a)
  call hierax_sites_free(sites)
  call hierax_context_free(context)
contains
  subroutine ok(status)
    integer(c_int32_t), intent(in) :: status
    if (status /= HIERAX_OK) print '(a)', hierax_context_error(context)
    if (status /= HIERAX_OK) error stop
  end subroutine
end program
