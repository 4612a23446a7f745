! Finds the modes of a drum once and saves them. A later run loads them, and writes one for ParaView.
program saved_modes
  use hierax
  implicit none
  type(c_ptr) :: context, mesh, space, stiffness, mass, modes
  real(c_double) :: values(6), shape(40 * 40)

  if (hierax_context_new(out=context) /= HIERAX_OK) error stop "no context"
  call check(hierax_mesh_square(context, 40_c_int64_t, mesh))
  call check(hierax_space_new(mesh, HIERAX_BOUNDARY_DIRICHLET, space))
  if (hierax_modes_load(context, "drum.hrx", modes) /= HIERAX_OK) then
    call check(hierax_space_stiffness(space, stiffness))
    call check(hierax_space_mass(space, mass))
    call check(hierax_modes_lowest(stiffness, mass, 6_c_int64_t, out=modes))
    call check(hierax_modes_save(modes, "drum.hrx"))
    call hierax_sparse_free(mass)
    call hierax_sparse_free(stiffness)
  end if

  call check(hierax_modes_values(modes, values, 6_c_int64_t))
  print '(6f8.3)', values
  if (hierax_modes_size(modes) /= size(shape)) error stop "drum.hrx is of another drum"
  call check(hierax_modes_vector(modes, 4_c_int64_t, shape))
  call check(hierax_space_write_vtu(space, "mode 4", shape, size(shape, kind=c_int64_t), "drum.vtu"))

  call hierax_modes_free(modes)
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
