! Separated functions from Fortran: axes and terms count from 1, and data is optional.
module pgd_callbacks
  use, intrinsic :: iso_c_binding
  implicit none
  real(c_double), parameter :: pi = acos(-1d0)
contains
  ! The k-th sine on axis k.
  integer(c_int32_t) function sines(user, term, axis, x, value) bind(C)
    type(c_ptr), value :: user
    integer(c_int64_t), value :: term, axis
    real(c_double), intent(in) :: x(*)
    real(c_double), intent(out) :: value
    value = term * sin(axis * pi * x(1))
    sines = 0
  end function

  integer(c_int32_t) function total(user, dim, point, value) bind(C)
    type(c_ptr), value :: user
    integer(c_int64_t), value :: dim
    real(c_double), intent(in) :: point(*)
    real(c_double), intent(out) :: value
    value = sum(point(1:dim))
    total = 0
  end function
end module

program pgd
  use hierax
  use pgd_callbacks
  implicit none
  integer, parameter :: long = c_int64_t
  type(c_ptr) :: context, grid, initial, source, solution, u, line, boundary
  type(hierax_pgd_options) :: options
  real(c_double) :: value, values(41), decay

  call ok(hierax_context_new(out=context))
  call ok(hierax_pgd_grid_new(context, grid))
  call ok(hierax_pgd_grid_add_uniform(grid, 2_long, 40_long, 0d0, 1d0, HIERAX_ENDS_FIXED))
  call hierax_pgd_options_init(options)
  options%tolerance = 1d-6

  call ok(hierax_pgd_source_from_function(grid, total, out=source))
  call ok(hierax_pgd_approximate(source, options, solution))
  call take_field()
  if (hierax_separated_term_count(u) /= 2) error stop "terms"
  call ok(hierax_separated_evaluate(u, 2_long, [0.3d0, 0.9d0], value))
  if (abs(value - 1.2d0) > 1d-6) error stop "value"
  call hierax_separated_free(u)

  call ok(hierax_separated_from_boundary(grid, total, options=options, out=boundary))
  call ok(hierax_pgd_poisson(grid, boundary=boundary, options=options, out=solution))
  call take_field()
  call ok(hierax_separated_evaluate(u, 2_long, [0.3d0, 0.9d0], value))
  if (abs(value - 1.2d0) > 1d-5) error stop "boundary"
  call hierax_separated_free(u)
  call hierax_separated_free(boundary)

  call ok(hierax_separated_project(grid, 1_long, sines, out=initial))
  call ok(hierax_pgd_grid_add_uniform(grid, 1_long, 20_long, 0d0, 0.02d0, HIERAX_ENDS_FREE))
  if (hierax_pgd_grid_node_count(grid, 3_long) /= 21) error stop "nodes"
  decay = exp(-5 * pi**2 * 0.02d0)
  call ok(hierax_pgd_heat(grid, 1d0, 0.5d0, initial=initial, options=options, out=solution))
  call take_field()
  call ok(hierax_separated_slice(u, 1_long, [2_long], 3_long, [0.5d0, 0d0, 0.02d0], out=line))
  call ok(hierax_separated_values(line, values, 41_long))
  if (abs(values(11) - decay) > 1d-3) error stop "space and time"
  call hierax_separated_free(u)

  call ok(hierax_pgd_heat_steps(grid, 1d0, 0.5d0, initial=initial, options=options, out=solution))
  ! Each of the 20 steps of Crank and Nicolson is off by a twelfth of the cube of its decay.
  if (abs(hierax_pgd_solution_time_error(solution) / (20 * (5d-3 * pi**2)**3 / 12) - 1) > 0.2d0) error stop "time"
  call take_field()
  call ok(hierax_separated_evaluate(u, 2_long, [0.5d0, 0.25d0], value))
  if (abs(value - values(11)) > 1d-6) error stop "steps"

  call hierax_separated_free(u)
  call hierax_separated_free(line)
  call hierax_separated_free(initial)
  call hierax_pgd_source_free(source)
  call hierax_pgd_grid_free(grid)
  if (hierax_context_bytes_in_use(context) /= 0) error stop "leak"
  call hierax_context_free(context)
contains
  subroutine ok(status)
    integer(c_int32_t), intent(in) :: status
    if (status == HIERAX_OK) return
    print '(a)', hierax_context_error(context)
    error stop
  end subroutine

  subroutine take_field()
    call ok(hierax_pgd_solution_field(solution, u))
    call hierax_pgd_solution_free(solution)
  end subroutine
end program
