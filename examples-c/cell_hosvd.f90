! The Laplacian of a cell as a tensor: its HOSVD, and how good two pseudoinverses of it are.
! gfortran $(pkg-config --variable=fortran_module hierax) cell_hosvd.f90 $(pkg-config --libs hierax)
program cell_hosvd
  use hierax
  use, intrinsic :: iso_c_binding
  implicit none
  integer(c_int64_t), parameter :: n = 5
  type(c_ptr) :: context, cell, tensor, hosvd
  type(hierax_cell_options) :: options
  real(c_double) :: units(n * n, n * n), a(n, n, n, n), residuals(4)
  integer(c_int64_t) :: i

  if (hierax_context_new(out=context) /= HIERAX_OK) error stop "no context"
  call check(hierax_cell_new(context, 2, 4, [1d0, 2d0], 0d0, 1d0, out=cell))
  call check(hierax_cell_penrose_residuals(cell, residuals))
  print '(a, l1)', "fast diagonalisation is exact: ", all(residuals < 1d-12)

  ! A batch of all unit vectors gives the operator's entries.
  units = 0
  do i = 1, n * n
    units(i, i) = 1
  end do
  call check(hierax_cell_apply(cell, n * n, units, a))
  call hierax_cell_free(cell)
  call check(hierax_tensor_new(context, 4_c_int64_t, [n, n, n, n], a, tensor))
  call check(hierax_hosvd_new(tensor, ranks=[n, n, n, n] - 1, out=hosvd))
  print '(a, f5.3)', "error of the HOSVD with ranks 4: ", hierax_hosvd_error(hosvd)

  call hierax_cell_options_init(options)
  options%route = HIERAX_ROUTE_HOSVD_DIAGONAL
  call check(hierax_cell_new(context, 2, 4, [1d0, 2d0], 0d0, 1d0, options, cell))
  call check(hierax_cell_penrose_residuals(cell, residuals))
  print '(a, 4f5.2)', "Penrose residuals of the diagonal core:", residuals

  call hierax_cell_free(cell)
  call hierax_hosvd_free(hosvd)
  call hierax_tensor_free(tensor)
  call hierax_context_free(context)
contains
  subroutine check(status)
    integer(c_int32_t), intent(in) :: status
    if (status /= HIERAX_OK) print '(a)', hierax_context_error(context)
    if (status /= HIERAX_OK) error stop
  end subroutine
end program
