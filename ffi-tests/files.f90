! Tables and meshes from files, and the notices that they leave.
program test
  use hierax
  implicit none
  type(c_ptr) :: context
  character(len=:), allocatable :: notice

  call ok(hierax_context_new(out=context))
  call read_a_table()
  call join_a_ring()
  if (hierax_context_bytes_in_use(context) /= 0) error stop "a leak"
  call hierax_context_free(context)
contains
  subroutine read_a_table()
    type(c_ptr) :: points
    real(c_double) :: point(2)
    call write_file("wells.csv", [character(len=12) :: ",x,y,value", "0,0.5,1.5,7"])
    call ok(hierax_points_read(context, "wells.csv", points))
    if (hierax_points_dim(points) /= 2) error stop "the index or the value is a coordinate"
    call hierax_points_free(points)
    notice = hierax_context_take_notice(context)
    if (index(notice, '"value"') == 0) error stop "no notice"
    if (len(hierax_context_take_notice(context)) /= 0) error stop "a second notice"

    call ok(hierax_points_read_columns(context, "wells.csv", "y,value", points))
    call ok(hierax_points_coordinates(points, point, 2_c_int64_t))
    if (maxval(abs(point - [1.5d0, 7d0])) > 0) error stop "other columns"
    call hierax_points_free(points)
  end subroutine

  ! Three squares in a row, whose ends are paired.
  subroutine join_a_ring()
    type(c_ptr) :: mesh, ring, space, stiffness, mass, modes
    integer(c_int64_t) :: unknowns(8)
    real(c_double) :: values(2)
    call write_file("ring.msh", [character(len=16) :: "$MeshFormat", "2.2 0 8", "$EndMeshFormat", "$Nodes", "8", &
                    "1 0 0 0", "2 1 0 0", "3 2 0 0", "4 3 0 0", "5 0 1 0", "6 1 1 0", "7 2 1 0", "8 3 1 0", &
                    "$EndNodes", "$Elements", "3", "1 3 0 1 2 6 5", "2 3 0 2 3 7 6", "3 3 0 3 4 8 7", &
                    "$EndElements", "$Periodic", "1", "1 2 4", "2", "4 1", "8 5", "$EndPeriodic"])
    call ok(hierax_mesh_read(context, "ring.msh", mesh))
    call ok(hierax_space_new(mesh, HIERAX_BOUNDARY_NATURAL, space))
    if (index(hierax_context_take_notice(context), "$Periodic") == 0) error stop "ignored in silence"
    call hierax_space_free(space)

    call ok(hierax_mesh_periodic(mesh, ring))
    call ok(hierax_space_new(ring, HIERAX_BOUNDARY_NATURAL, space))
    call ok(hierax_space_unknowns(space, unknowns))
    if (any(unknowns /= [1, 2, 3, 1, 4, 5, 6, 4])) error stop "other unknowns"
    call ok(hierax_space_stiffness(space, stiffness))
    call ok(hierax_space_mass(space, mass))
    call ok(hierax_modes_lowest(stiffness, mass, 2_c_int64_t, out=modes))
    call ok(hierax_modes_values(modes, values, 2_c_int64_t))
    if (maxval(abs(values - [0, 6])) > 1d-10) error stop "other eigenvalues"
    call hierax_modes_free(modes)
    call hierax_sparse_free(mass)
    call hierax_sparse_free(stiffness)
    call hierax_space_free(space)
    call hierax_mesh_free(ring)
    call hierax_mesh_free(mesh)
  end subroutine

  subroutine write_file(path, lines)
    character(len=*), intent(in) :: path, lines(:)
    integer :: unit
    open (newunit=unit, file=path)
    write (unit, '(a)') lines
    close (unit)
  end subroutine

  subroutine ok(status)
    integer(c_int32_t), intent(in) :: status
    if (status == HIERAX_OK) return
    print '(a)', hierax_context_error(context)
    error stop
  end subroutine
end program
