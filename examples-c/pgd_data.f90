! A cube with a warm wall and a warm rod inside, which a source heats: data that is no plain product.
module rod_data
  use, intrinsic :: iso_c_binding
  implicit none
contains
  integer(c_int32_t) function across_rod(user, dim, x, value) bind(C)
    type(c_ptr), value :: user
    integer(c_int64_t), value :: dim
    real(c_double), intent(in) :: x(*)
    real(c_double), intent(out) :: value
    value = 1 / (1 + 20 * sum((x(1:2) - 0.5d0)**2))
    across_rod = 0
  end function

  integer(c_int32_t) function along_rod(user, term, axis, x, value) bind(C)
    type(c_ptr), value :: user
    integer(c_int64_t), value :: term, axis
    real(c_double), intent(in) :: x(*)
    real(c_double), intent(out) :: value
    value = 4 * x(1) * (1 - x(1))
    along_rod = 0
  end function

  integer(c_int32_t) function one(user, term, axis, x, value) bind(C)
    type(c_ptr), value :: user
    integer(c_int64_t), value :: term, axis
    real(c_double), intent(in) :: x(*)
    real(c_double), intent(out) :: value
    value = 1
    one = 0
  end function

  integer(c_int32_t) function warm_wall(user, dim, x, value) bind(C)
    type(c_ptr), value :: user
    integer(c_int64_t), value :: dim
    real(c_double), intent(in) :: x(*)
    real(c_double), intent(out) :: value
    value = merge(1, 0, x(1) <= 0)
    warm_wall = 0
  end function
end module

program warm_rod
  use hierax
  use rod_data
  implicit none
  integer(c_int64_t), parameter :: single = 1
  type(c_ptr) :: context, cubes(3), parabola, constant, length, background, section, rod, source
  type(c_ptr) :: wall, solution, u
  type(hierax_pgd_options) :: tighter
  real(c_double) :: centre
  integer(c_int64_t) :: axes

  if (hierax_context_new(out=context) /= HIERAX_OK) error stop "no context"
  do axes = 1, 3
    call check(hierax_pgd_grid_new(context, cubes(axes)))
    call check(hierax_pgd_grid_add_uniform(cubes(axes), axes, 24_c_int64_t, 0d0, 1d0, HIERAX_ENDS_FIXED))
  end do

  ! The rod's section is sampled on its two axes only.
  call check(hierax_pgd_source_from_function(cubes(2), across_rod, out=section))
  call check(hierax_separated_project(cubes(1), single, along_rod, out=parabola))
  call check(hierax_pgd_source_new(parabola, length))
  call check(hierax_pgd_source_product(section, 2_c_int64_t, [1_c_int64_t, 3_c_int64_t], g=length, out=rod))
  call check(hierax_separated_project(cubes(3), single, one, out=constant))
  call check(hierax_pgd_source_new(constant, background))
  call check(hierax_pgd_source_add(rod, background, source))

  call hierax_pgd_options_init(tighter)
  tighter%tolerance = tighter%tolerance / 100
  call check(hierax_separated_from_boundary(cubes(3), warm_wall, options=tighter, out=wall))

  call check(hierax_pgd_grid_add_uniform(cubes(3), single, 10_c_int64_t, 0d0, 0.05d0, HIERAX_ENDS_FREE))
  call check(hierax_pgd_heat_sampled(cubes(3), 1d0, 1d0, 1, source, wall, rod, out=solution))
  call check(hierax_pgd_solution_field(solution, u))
  call check(hierax_separated_evaluate(u, 3_c_int64_t, [0.5d0, 0.5d0, 0.5d0], centre))
  print '(a, f5.3, a)', "u = ", centre, " at the centre"
  print '(a, f5.3)', "error of the time steps: ", hierax_pgd_solution_time_error(solution)

  call hierax_separated_free(u)
  call hierax_pgd_solution_free(solution)
  call hierax_separated_free(wall)
  call hierax_pgd_source_free(source)
  call hierax_pgd_source_free(background)
  call hierax_separated_free(constant)
  call hierax_pgd_source_free(rod)
  call hierax_pgd_source_free(length)
  call hierax_separated_free(parabola)
  call hierax_pgd_source_free(section)
  do axes = 1, 3
    call hierax_pgd_grid_free(cubes(axes))
  end do
  call hierax_context_free(context)
contains
  subroutine check(status)
    integer(c_int32_t), intent(in) :: status
    if (status == HIERAX_OK) return
    print '(a)', hierax_context_error(context)
    error stop
  end subroutine
end program
