! -(a u')' = 1 on the unit interval with a = 1 + x, by conjugate gradients and without a matrix.
module rod
  use hierax
  implicit none
contains
  ! Finite differences, times h^2. The ends are fixed.
  function stiffness(user, n, x, y) result(answer) bind(C)
    type(c_ptr), value :: user
    integer(c_int64_t), value :: n
    real(c_double), intent(in) :: x(*)
    real(c_double), intent(inout) :: y(*)
    integer(c_int32_t) :: answer
    real(c_double) :: flux(n + 1)
    integer(c_int64_t) :: i
    flux = [(1 + (i - 0.5d0) / (n + 1), i=1, n + 1)] * ([x(1:n), 0d0] - [0d0, x(1:n)])
    y(1:n) = flux(1:n) - flux(2:n + 1)
    answer = 0
  end function

  ! Divides by the diagonal.
  function jacobi(user, n, x, y) result(answer) bind(C)
    type(c_ptr), value :: user
    integer(c_int64_t), value :: n
    real(c_double), intent(in) :: x(*)
    real(c_double), intent(inout) :: y(*)
    integer(c_int32_t) :: answer
    integer(c_int64_t) :: i
    y(1:n) = x(1:n) / [(2 + 2d0 * i / (n + 1), i=1, n)]
    answer = 0
  end function
end module

program own_operator
  use rod
  implicit none
  integer(c_int64_t), parameter :: n = 199
  type(c_ptr) :: context
  real(c_double) :: b(n), u(n)

  if (hierax_context_new(out=context) /= HIERAX_OK) error stop "no context"
  b = 1d0 / (n + 1)**2
  if (hierax_iterate(context, HIERAX_ITERATION_CG, n, stiffness, jacobi, b=b, x=u) /= HIERAX_OK) then
    print '(a)', hierax_context_error(context)
    error stop
  end if
  print '(a, f7.5, a, f7.5)', "u(1/2) = ", u(100), "; exact ", log(1.5d0) / log(2d0) - 0.5d0
  call hierax_context_free(context)
end program
