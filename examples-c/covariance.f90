! Compresses a dense covariance matrix, factors it, and solves with it.
program covariance
  use hierax
  implicit none
  integer(c_int64_t), parameter :: n = 500
  real(c_double), save :: dense(n, n)
  real(c_double) :: x(n), b(n), solution(n)
  type(c_ptr) :: context, partition, a, factor
  type(hierax_truncation) :: truncation
  integer :: i

  x = [(real(i, c_double) / n, i = 1, int(n))]
  do i = 1, int(n)
    dense(:, i) = exp(-10 * abs(x - x(i)))
  end do
  b = dense(:, 7)

  if (hierax_context_new(out=context) /= HIERAX_OK) error stop "no context"
  call hierax_truncation_init(truncation)
  truncation%tolerance = 1d-10
  call check(hierax_partition_from_points(context, n, 1, x, out=partition))
  call check(hierax_hmatrix_from_dense(partition, dense, n, truncation, a))
  call check(hierax_hfactor_new(a, HIERAX_METHOD_CHOLESKY, truncation, factor))
  call check(hierax_hfactor_solve(factor, HIERAX_PART_WHOLE, 0, 1_c_int64_t, b, n, solution, n))

  print '(a, i0)', "highest rank ", hierax_hmatrix_storage(a, HIERAX_STORAGE_MAX_RANK)
  print '(a, f0.4)', "log det ", hierax_hfactor_log_abs_determinant(factor)
  print '(a, f0.6)', "x(7) = ", solution(7)

  call hierax_hfactor_free(factor)
  call hierax_hmatrix_free(a)
  call hierax_partition_free(partition)
  call hierax_context_free(context)
contains
  subroutine check(status)
    integer(c_int32_t), intent(in) :: status
    if (status == HIERAX_OK) return
    print '(a)', hierax_context_error(context)
    error stop
  end subroutine
end program
