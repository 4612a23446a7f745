! A square plate under a heater that swings, with steps that follow the heater.
module heater
  use, intrinsic :: iso_c_binding
  implicit none
  real(c_double), parameter :: pi = acos(-1d0)
contains
  integer(c_int32_t) function footprint(user, p, value) bind(C)
    type(c_ptr), value :: user
    real(c_double), intent(in) :: p(*)
    real(c_double), intent(out) :: value
    value = 100 * product(sin(pi * p(1:2)))
    footprint = 0
  end function

  integer(c_int32_t) function power(user, time, value) bind(C)
    type(c_ptr), value :: user
    real(c_double), value :: time
    real(c_double), intent(out) :: value
    value = sin(8 * time)
    power = 0
  end function
end module

program plate
  use hierax
  use heater
  implicit none
  type(c_ptr) :: context, mesh, space, stiffness, mass, few, modes, heat
  real(c_double) :: u(64 * 64), value

  if (hierax_context_new(out=context) /= HIERAX_OK) error stop "no context"
  call check(hierax_mesh_square(context, 64_c_int64_t, mesh))
  call check(hierax_space_new(mesh, HIERAX_BOUNDARY_DIRICHLET, space))
  call check(hierax_space_stiffness(space, stiffness))
  call check(hierax_space_mass(space, mass))

  ! As many modes as the heater's shape needs, up to 500.
  call check(hierax_space_project(space, footprint, field=u))
  call check(hierax_modes_lowest(stiffness, mass, 1_c_int64_t, out=few))
  call check(hierax_modes_capturing(few, 1_c_int64_t, u, size(u, kind=c_int64_t), 1d-3, 500_c_int64_t, out=modes))

  call check(hierax_heat_new(modes, 1d0, heat))
  call check(hierax_heat_set_source(heat, HIERAX_SOURCE_FIELD, u))
  call check(hierax_heat_advance_scaled_controlled(heat, 1d0, 1d-6, power))
  call check(hierax_heat_temperature(heat, u))
  call check(hierax_space_evaluate(space, u, [0.5d0, 0.5d0], value))
  print '(a, f4.2)', "computed ", value
  print '(a, f4.2)', "exact    ", 100 * (2 * pi**2 * sin(8d0) - 8 * cos(8d0) + 8 * exp(-2 * pi**2)) / (4 * pi**4 + 64)

  call hierax_heat_free(heat)
  call hierax_modes_free(modes)
  call hierax_modes_free(few)
  call hierax_sparse_free(mass)
  call hierax_sparse_free(stiffness)
  call hierax_space_free(space)
  call hierax_mesh_free(mesh)
  call hierax_context_free(context)
contains
  subroutine check(status)
    integer(c_int32_t), intent(in) :: status
    if (status == HIERAX_OK) return
    print '(a)', hierax_context_error(context)
    error stop
  end subroutine
end program
