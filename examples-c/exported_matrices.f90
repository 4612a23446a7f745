! Reads a stiffness, a mass and a load as Abaqus exports them, and prints the lowest mode by node.
program exported_matrices
  use hierax
  implicit none
  type(c_ptr) :: context, stiffness, mass, modes
  integer(c_int64_t), allocatable :: nodes(:), components(:)
  real(c_double), allocatable :: load(:), shape(:)
  integer(c_int64_t) :: n, columns, row

  ! Two springs in a row. The node between them has no mass, so the mass file lacks its row.
  call write_lines("job_STIF1.mtx", ["11,3, 11,3,  2.", "12,3, 11,3, -1.", "12,3, 12,3,  1."])
  call write_lines("job_MASS1.mtx", ["12,3, 12,3,  4."])
  call write_lines("job_LOAD1.mtx", ["*CLOAD, REAL", "12,3,    10."])

  if (hierax_context_new(out=context) /= HIERAX_OK) error stop "no context"
  call check(hierax_sparse_read_pencil(context, "job_STIF1.mtx", "job_MASS1.mtx", stiffness, mass))
  n = hierax_sparse_size(stiffness)
  allocate (nodes(n), components(n), load(n), shape(n))
  call check(hierax_sparse_labels(stiffness, nodes, components, n))
  call check(hierax_sparse_read_vectors(stiffness, "job_LOAD1.mtx", load, n, columns))

  call check(hierax_modes_lowest(stiffness, mass, 1_c_int64_t, out=modes))
  call check(hierax_modes_vector(modes, 1_c_int64_t, shape))
  do row = 1, n
    print "(a, i0, a, i0, a, f6.3)", "node ", nodes(row), ", component ", components(row), ":", abs(shape(row))
  end do
  print "(a, f6.3)", "modal load:", abs(dot_product(shape, load))

  call hierax_modes_free(modes)
  call hierax_sparse_free(mass)
  call hierax_sparse_free(stiffness)
  call hierax_context_free(context)
contains
  subroutine write_lines(path, lines)
    character(len=*), intent(in) :: path, lines(:)
    integer :: unit
    open (newunit=unit, file=path, status="replace")
    write (unit, "(a)") lines
    close (unit)
  end subroutine

  subroutine check(status)
    integer(c_int32_t), intent(in) :: status
    if (status == HIERAX_OK) return
    print "(a)", hierax_context_error(context)
    error stop
  end subroutine
end program
