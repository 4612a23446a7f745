! -Laplace(u) = x1^2 x2^2 ... x30^2 on a grid of 101^30 nodes:
! gfortran $(pkg-config --variable=fortran_module hierax) pgd_poisson.f90 $(pkg-config --libs hierax)
module factors
  use, intrinsic :: iso_c_binding
  implicit none
contains
  integer(c_int32_t) function square(user, term, axis, x, value) bind(C)
    type(c_ptr), value :: user
    integer(c_int64_t), value :: term, axis
    real(c_double), intent(in) :: x(*)
    real(c_double), intent(out) :: value
    value = x(1)**2
    square = 0
  end function
end module

program many_dimensions
  use hierax
  use factors
  implicit none
  type(c_ptr) :: context, grid, f, source, solution, u
  real(c_double) :: energy

  if (hierax_context_new(out=context) /= HIERAX_OK) error stop "no context"
  call check(hierax_pgd_grid_new(context, grid))
  call check(hierax_pgd_grid_add_uniform(grid, 30_c_int64_t, 100_c_int64_t, 0d0, 1d0, HIERAX_ENDS_FIXED))
  call check(hierax_separated_project(grid, 1_c_int64_t, square, out=f))
  call check(hierax_pgd_source_new(f, source))
  call check(hierax_pgd_poisson(grid, source, out=solution))
  call check(hierax_pgd_solution_field(solution, u))
  call check(hierax_pgd_source_dot(source, u, energy))
  print '(a, es9.3)', "(f, u) = ", energy

  call hierax_separated_free(u)
  call hierax_pgd_solution_free(solution)
  call hierax_pgd_source_free(source)
  call hierax_separated_free(f)
  call hierax_pgd_grid_free(grid)
  call hierax_context_free(context)
contains
  subroutine check(status)
    integer(c_int32_t), intent(in) :: status
    if (status == HIERAX_OK) return
    print '(a)', hierax_context_error(context)
    error stop
  end subroutine
end program
