! The same modes on one thread and on four:
! gfortran $(pkg-config --variable=fortran_module hierax) threads.f90 $(pkg-config --libs hierax)
program threads
  use hierax
  implicit none
  integer, parameter :: i8 = c_int64_t
  type(c_ptr) :: context, mesh, space, stiffness, mass, modes
  real(c_double) :: values(4, 2)
  integer :: run

  if (hierax_context_new(out=context) /= HIERAX_OK) error stop
  call check(hierax_mesh_square(context, 150_i8, mesh))
  call check(hierax_space_new(mesh, HIERAX_BOUNDARY_DIRICHLET, space))
  call check(hierax_space_stiffness(space, stiffness))
  call check(hierax_space_mass(space, mass))
  do run = 1, 2
    call check(hierax_context_set_threads(context, merge(1_i8, 4_i8, run == 1)))
    call check(hierax_modes_lowest(stiffness, mass, 4_i8, out=modes))
    call check(hierax_modes_values(modes, values(:, run), 4_i8))
    print '(a, i0, a, f0.6)', "threads ", hierax_context_threads(context), ": lowest eigenvalue ", values(1, run)
    call hierax_modes_free(modes)
  end do
  print '(a, l1)', "the same bits: ", all(transfer(values(:, 1), [0_i8]) == transfer(values(:, 2), [0_i8]))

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
