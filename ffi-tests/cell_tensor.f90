! Tensors, cells and the Poisson solver on Fortran arrays, with modes counted from 1.
module sources
  use, intrinsic :: iso_c_binding
  implicit none
contains
  integer(c_int32_t) function two(user, p, value) bind(C)
    type(c_ptr), value :: user
    real(c_double), intent(in) :: p(*)
    real(c_double), intent(out) :: value
    value = 2
    two = 0
  end function
end module

program test
  use hierax
  use sources
  implicit none
  integer, parameter :: i8 = c_int64_t
  type(c_ptr) :: context

  if (hierax_context_new(out=context) /= HIERAX_OK) error stop "no context"
  call tensors()
  call cells()
  call poisson()
  if (hierax_context_bytes_in_use(context) /= 0) error stop "a leak"
  call hierax_context_free(context)
contains
  subroutine tensors()
    type(c_ptr) :: a, unfolded, hosvd, kronecker
    real(c_double) :: values(2, 3, 4), matrix(4, 6), left(2, 2), right(1, 3), y(2, 4)
    integer :: i
    values = reshape([(i, i=1, 24)], shape(values))
    call ok(hierax_tensor_new(context, 3_i8, shape(values, i8), values, a))
    call ok(hierax_tensor_unfold(a, 3_i8, out=unfolded))
    call ok(hierax_tensor_values(unfolded, matrix, 24_i8))
    if (any(abs(matrix - transpose(reshape(values, [6, 4]))) > 0)) error stop "unfolding"
    call ok(hierax_hosvd_new(a, ranks=[2_i8, 2_i8, 2_i8], out=hosvd))
    if (.not. hierax_hosvd_error(hosvd) < 1d-14) error stop "HOSVD"

    left = reshape([1, 2, 3, 4], shape(left))
    right = reshape([1, 0, -2], shape(right))
    call ok(hierax_kronecker_new(context, 2_i8, [2_i8, 1_i8], [2_i8, 3_i8], [left, right], kronecker))
    call ok(hierax_kronecker_apply(kronecker, 0, 4_i8, values, y))
    if (any(abs(y - matmul(left, values(:, 1, :) - 2 * values(:, 3, :))) > 0)) error stop "Kronecker"
    call hierax_kronecker_free(kronecker)
    call hierax_hosvd_free(hosvd)
    call hierax_tensor_free(unfolded)
    call hierax_tensor_free(a)
  end subroutine

  subroutine cells()
    type(c_ptr) :: cell
    type(hierax_cell_options) :: options
    real(c_double), target :: nodes(3)
    real(c_double) :: x(3, 3, 10), y(3, 3, 10), back(3, 3, 10)
    integer :: i
    nodes = [0d0, 0.4d0, 1d0]
    call hierax_cell_options_init(options)
    options%basis = HIERAX_BASIS_NODES
    options%nodes = c_loc(nodes)
    call ok(hierax_cell_new(context, 2, 2, [1d0, 3d0], 0d0, 1d0, options, cell))
    x = reshape([(sin(1d0 * i), i=1, 90)], shape(x))
    call ok(hierax_cell_apply(cell, 10_i8, x, y))
    call ok(hierax_cell_apply_pinv(cell, 10_i8, y, back))
    if (.not. all(abs(back(:, :, 10) - x(:, :, 10) + sum(x(:, :, 10)) / 9) < 1d-13)) error stop "pinv"
    call hierax_cell_free(cell)

    options%form = HIERAX_FORM_STRONG
    call ok(hierax_cell_new(context, 2, 2, [1d0, 3d0], 3d0, 0.5d0, options, cell))
    call ok(hierax_cell_apply(cell, 10_i8, x, y))
    call ok(hierax_cell_apply_pinv(cell, 10_i8, y, back))
    if (.not. all(abs(back - x) < 1d-12)) error stop "strong form"
    call hierax_cell_free(cell)
  end subroutine

  subroutine poisson()
    type(c_ptr) :: problem
    real(c_double) :: load(9), u(9), x(9)
    call ok(hierax_poisson_new(context, 1, 2, [4_i8], [1d0], problem))
    call ok(hierax_poisson_load(problem, two, load=load))
    call ok(hierax_poisson_solve(problem, load, u))
    call ok(hierax_poisson_points(problem, x))
    if (.not. all(abs(u - x * (1 - x)) < 1d-10)) error stop "Poisson"
    call hierax_poisson_free(problem)
  end subroutine

  subroutine ok(status)
    integer(c_int32_t), intent(in) :: status
    if (status /= HIERAX_OK) print '(a)', hierax_context_error(context)
    if (status /= HIERAX_OK) error stop
  end subroutine
end program
