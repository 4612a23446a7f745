! A steel cantilever from your own arrays of eight-node quadrilaterals, in plane stress: its
! frequencies, the share of the mass that they move, and its deflection under a force at the tip.
program cantilever
  use hierax
  implicit none
  integer(c_int64_t), parameter :: cells = 20, nodes = 5 * cells + 3, wanted = 3
  real(c_double), parameter :: length = 2, depth = 0.1d0, pi = acos(-1d0)
  type(c_ptr) :: context, plain, rooted, mesh, solid, stiffness, mass, modes, factor
  real(c_double) :: points(2, nodes), values(wanted), shares(6, wanted), tip(2)
  real(c_double), allocatable :: rigid(:, :), load(:), field(:)
  integer(c_int64_t) :: cell_nodes(8, cells), n, k

  ! Three nodes across each end of a cell, and two across its middle.
  do k = 0, cells
    points(1, 5 * k + 1:5 * k + 3) = length * k / cells
    points(2, 5 * k + 1:5 * k + 3) = [0d0, depth / 2, depth]
    if (k == cells) exit
    points(1, 5 * k + 4:5 * k + 5) = length * (k + 0.5d0) / cells
    points(2, 5 * k + 4:5 * k + 5) = [0d0, depth]
    cell_nodes(:, k + 1) = 5 * k + [1, 6, 8, 3, 4, 7, 5, 2]
  end do

  if (hierax_context_new(out=context) /= HIERAX_OK) error stop "no context"
  call check(hierax_mesh_new(context, nodes, 2, points, cells, 8, cell_nodes, out=plain))
  call check(hierax_mesh_with_group(plain, "root", 3_c_int64_t, [(k, k=1, 3)], out=rooted))
  call check(hierax_mesh_with_group(rooted, "tip", 3_c_int64_t, [(k, k=nodes - 2, nodes)], out=mesh))
  call check(hierax_solid_new(mesh, 1_c_int64_t, [210d9], [0.3d0], [7850d0], "root", HIERAX_PLANE_STRESS, solid))
  call check(hierax_solid_stiffness(solid, stiffness))
  call check(hierax_solid_mass(solid, mass))
  n = hierax_solid_size(solid)
  allocate (rigid(n, 6), load(n), field(n))

  call check(hierax_modes_lowest(stiffness, mass, wanted, out=modes))
  call check(hierax_modes_values(modes, values, wanted))
  call check(hierax_solid_rigid_vectors(solid, rigid))
  call check(hierax_modes_participation(modes, 6_c_int64_t, rigid, n, running_shares=shares))
  print "(a, f0.1, a)", "total mass ", hierax_solid_total_mass(solid), " kg"
  do k = 1, wanted
    print "(f7.2, a, f4.1, a)", sqrt(values(k)) / (2 * pi), " Hz, so far ", 100 * shares(2, k), " % of the mass across"
  end do

  call check(hierax_solid_force(solid, "tip", [0d0, -1d4], load))
  call check(hierax_factor_new(stiffness, out=factor))
  call check(hierax_factor_solve(factor, 1_c_int64_t, load, n, field, n))
  call check(hierax_solid_displacement(solid, field, [length, depth / 2], tip))
  print "(a, f5.3, a, f5.3)", "the tip sinks by ", -1000 * tip(2), " mm; beam theory has ", 4d7 * (length / depth)**3 / 210d9
  call check(hierax_solid_write_vtu(solid, "sag", field, n, "cantilever.vtu"))

  call hierax_factor_free(factor)
  call hierax_modes_free(modes)
  call hierax_sparse_free(mass)
  call hierax_sparse_free(stiffness)
  call hierax_solid_free(solid)
  call hierax_mesh_free(mesh)
  call hierax_mesh_free(rooted)
  call hierax_mesh_free(plain)
  call hierax_context_free(context)
  deallocate (rigid, load, field)

contains

  subroutine check(status)
    integer(c_int32_t), intent(in) :: status
    if (status /= HIERAX_OK) then
      print "(a)", hierax_context_error(context)
      error stop
    end if
  end subroutine
end program
