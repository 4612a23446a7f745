! The lowest eigenvalue of the L-shaped membrane to seven digits, from a mesh of six triangles.
program l_shape
  use hierax
  implicit none
  real(c_double), parameter :: points(2, 8) = reshape([0, 0, 1, 0, 1, 1, 0, 1, -1, 1, -1, 0, -1, -1, 0, -1], [2, 8])
  type(c_ptr) :: context, corners, mesh, adapted, modes
  real(c_double) :: values(1), errors(1)
  integer(c_int64_t) :: cells(3, 6), k

  do k = 1, 6
    cells(:, k) = [1_c_int64_t, k + 1, k + 2]
  end do
  if (hierax_context_new(out=context) /= HIERAX_OK) error stop "no context"
  call check(hierax_mesh_new(context, 8_c_int64_t, 2, points, 6_c_int64_t, 3, cells, out=corners))
  call check(hierax_mesh_with_order(corners, 2, mesh))

  call check(hierax_adapted_scalar_modes(mesh, "all", 1_c_int64_t, 1d-7, out=adapted))
  call check(hierax_adapted_errors(adapted, errors))
  call check(hierax_adapted_eigenpairs(adapted, modes))
  call check(hierax_modes_values(modes, values, 1_c_int64_t))
  print "(a, f7.5)", "lowest eigenvalue ", values(1)
  print "(a, l1)", "the mesh's error is below 1e-6: ", errors(1) < 1d-6

  call hierax_modes_free(modes)
  call hierax_adapted_free(adapted)
  call hierax_mesh_free(mesh)
  call hierax_mesh_free(corners)
  call hierax_context_free(context)

contains

  subroutine check(status)
    integer(c_int32_t), intent(in) :: status
    if (status /= HIERAX_OK) then
      print "(a)", hierax_context_error(context)
      error stop
    end if
  end subroutine
end program
