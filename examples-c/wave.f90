! A bump on a square drum, after one second:
! gfortran $(pkg-config --variable=fortran_module hierax) wave.f90 $(pkg-config --libs hierax)
module initial_data
  use, intrinsic :: iso_c_binding
  implicit none
contains
  integer(c_int32_t) function bump(user, p, value) bind(C)
    type(c_ptr), value :: user
    real(c_double), intent(in) :: p(*)
    real(c_double), intent(out) :: value
    value = 0.1d0 * exp(-100 * sum((p(1:2) - 0.2d0)**2))
    bump = 0
  end function

  integer(c_int32_t) function swell(user, p, value) bind(C)
    type(c_ptr), value :: user
    real(c_double), intent(in) :: p(*)
    real(c_double), intent(out) :: value
    value = product(p(1:2) * (p(1:2) - 1))
    swell = 0
  end function
end module

program drum
  use hierax
  use initial_data
  implicit none
  type(c_ptr) :: context, mesh, space, stiffness, mass, modes, wave
  real(c_double) :: u(64, 64), norm, value

  if (hierax_context_new(out=context) /= HIERAX_OK) error stop "no context"
  call check(hierax_mesh_square(context, 64_c_int64_t, mesh))
  call check(hierax_space_new(mesh, HIERAX_BOUNDARY_DIRICHLET, space))
  call check(hierax_space_stiffness(space, stiffness))
  call check(hierax_space_mass(space, mass))
  call check(hierax_modes_lowest(stiffness, mass, 98_c_int64_t, out=modes))

  call check(hierax_wave_new(modes, 1d0, wave))
  call check(hierax_space_project(space, bump, field=u))
  call check(hierax_wave_set_displacement(wave, u))
  call check(hierax_space_project(space, swell, field=u))
  call check(hierax_wave_set_velocity(wave, u))
  call check(hierax_wave_advance(wave, 0.1d0, 10_c_int64_t))

  call check(hierax_wave_displacement(wave, u))
  call check(hierax_space_l2_norm(space, u, norm))
  call check(hierax_space_evaluate(space, u, [0.3d0, 0.6d0], value))
  print '(a, f9.7, a, f10.7)', "norm ", norm, ", u(0.3, 0.6) = ", value

  call hierax_wave_free(wave)
  call hierax_modes_free(modes)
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
