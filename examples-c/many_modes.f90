! Two hundred modes of a drum to a percent, by substructuring, and their values at two sensors.
program many_modes
  use hierax
  implicit none
  integer(c_int64_t), parameter :: count = 200, sensors(2) = [1234, 8256]
  type(c_ptr) :: context, mesh, space, stiffness, mass, modes
  type(hierax_modes_options) :: options
  real(c_double) :: values(count), bounds(count), rows(2, count), shape(128 * 128)

  if (hierax_context_new(out=context) /= HIERAX_OK) error stop "no context"
  call check(hierax_mesh_square(context, 128_c_int64_t, mesh))
  call check(hierax_space_new(mesh, HIERAX_BOUNDARY_DIRICHLET, space))
  call check(hierax_space_stiffness(space, stiffness))
  call check(hierax_space_mass(space, mass))

  call hierax_modes_options_init(options)
  options%accuracy = 1d-2
  call check(hierax_modes_lowest(stiffness, mass, count, options, modes))
  call check(hierax_modes_values(modes, values, count))
  call check(hierax_modes_error_bounds(modes, bounds, count))
  print '(a, l1)', 'multilevel: ', hierax_modes_is_multilevel(modes) == 1
  print '(a, l1)', 'all bounds within a percent: ', all(bounds <= 1d-2 * values)
  print '(a, 2f8.2)', 'first eigenvalues:', values(1:2)

  ! Some rows of all modes, or all rows of one.
  call check(hierax_modes_rows(modes, 2_c_int64_t, sensors, rows, 2_c_int64_t, count))
  call check(hierax_modes_vector(modes, 1_c_int64_t, shape))
  print '(a, 2f7.3)', 'first mode at the sensors:', rows(:, 1)
  print '(a, 2f7.3)', 'the same from its vector: ', shape(sensors)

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
