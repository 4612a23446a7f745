! Looks at the arrays of a kernel matrix without a copy, and counts the bytes of its numbers:
! gfortran $(pkg-config --variable=fortran_module hierax) packed_storage.f90 $(pkg-config --libs hierax)
program packed_storage
  use hierax
  implicit none
  integer, parameter :: i8 = c_int64_t
  integer(i8), parameter :: n = 2000
  type(c_ptr) :: context, sites, a, address
  type(hierax_kernel) :: kernel
  type(hierax_truncation) :: truncation
  real(c_double) :: points(2, n), error
  real(c_double), pointer :: corner(:)
  integer(c_int8_t), pointer :: kinds(:), is_narrow(:)
  integer(c_int32_t), pointer :: ranks(:)
  integer(i8) :: i, blocks, page, length, bytes, values

  do i = 1, n
    points(:, i) = modulo(i * [0.7548776662d0, 0.5698402910d0], 1d0)
  end do
  if (hierax_context_new(out=context) /= HIERAX_OK) error stop
  call check(hierax_sites_from_points(context, n, 2, points, out=sites))
  call hierax_kernel_init(kernel)
  kernel%family = HIERAX_KERNEL_EXPONENTIAL
  kernel%length = 0.5d0
  kernel%nugget = 0.25d0
  call hierax_truncation_init(truncation)
  truncation%tolerance = 1d-6
  call check(hierax_hmatrix_from_kernel(sites, kernel, truncation, a, error))

  ! One entry for each block.
  address = hierax_hmatrix_array(a, HIERAX_ARRAY_KIND, 0_i8, blocks)
  call c_f_pointer(address, kinds, [blocks])
  call c_f_pointer(hierax_hmatrix_array(a, HIERAX_ARRAY_RANK, 0_i8), ranks, [blocks])
  call c_f_pointer(hierax_hmatrix_array(a, HIERAX_ARRAY_IS_NARROW, 0_i8), is_narrow, [blocks])
  print '(a, l1)', "all low-rank leaves are narrow: ", all(is_narrow == 1 .or. kinds /= HIERAX_BLOCK_LOW_RANK)
  print '(a, l1)', "all ranks are below 64: ", maxval(ranks) < 64

  ! The first leaf is on the diagonal, so it holds doubles.
  call c_f_pointer(hierax_hmatrix_array(a, HIERAX_ARRAY_VALUES, 0_i8), corner, [1])
  print '(a, f0.2)', "the first entry: ", corner(1)

  bytes = 0
  page = 0
  do while (c_associated(hierax_hmatrix_array(a, HIERAX_ARRAY_VALUES, page, length)))
    bytes = bytes + length
    page = page + 1
  end do
  ! The counts include both triangles, of which one is stored.
  values = (hierax_hmatrix_storage(a, HIERAX_STORAGE_DENSE_VALUES) &
      + hierax_hmatrix_storage(a, HIERAX_STORAGE_LOW_RANK_VALUES)) / 2
  print '(a, l1)', "a number takes less than five bytes: ", bytes < 5 * values
  print '(a, l1)', "the error, with that rounding, is below 1e-6: ", error < 1d-6

  call hierax_hmatrix_free(a)
  call hierax_sites_free(sites)
  call hierax_context_free(context)
contains
  subroutine check(status)
    integer(c_int32_t), intent(in) :: status
    if (status == HIERAX_OK) return
    print '(a)', hierax_context_error(context)
    error stop
  end subroutine
end program
