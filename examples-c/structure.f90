! A steel column as a structural code has it: one triangle of each matrix, a lumped mass without
! rotary inertia, and a clamp as a penalty. It prints frequencies with their bounds, and Euler's load.
program structure
  use hierax
  implicit none
  integer(c_int64_t), parameter :: elements = 40, n = 2 * elements + 2, wanted = 3
  real(c_double), parameter :: h = 4d0 / elements, rigidity = 2.1d5, line_mass = 12, pi = acos(-1d0)
  real(c_double), parameter :: bending(4, 4) = reshape([12, 6, -12, 6, 6, 4, -6, 2, -12, -6, 12, -6, 6, 2, -6, 4], [4, 4])
  real(c_double), parameter :: axial(4, 4) = reshape([36, 3, -36, 3, 3, 4, -3, -1, -36, -3, 36, -3, 3, -1, -3, 4], [4, 4])
  real(c_double), parameter :: lumped(4, 4) = reshape([1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0], [4, 4])
  type(c_ptr) :: context, stiffness, mass, geometric, modes, buckling
  real(c_double) :: values(wanted), bounds(wanted), shape(n)
  integer(c_int64_t) :: factorisations
  character(len=:), allocatable :: notice
  integer :: j

  if (hierax_context_new(out=context) /= HIERAX_OK) error stop "no context"
  stiffness = assembled(rigidity / h**3 * bending, 1d30)
  mass = assembled(line_mass * h / 2 * lumped, 0d0)
  geometric = assembled(axial / (30 * h), 0d0)

  ! A large, bulky part would get factors in single precision. A beam gains nothing by them.
  call check(hierax_context_set_precision(context, HIERAX_PRECISION_DOUBLE))
  call check(hierax_modes_lowest(stiffness, mass, wanted, out=modes))
  call check(hierax_modes_values(modes, values, wanted))
  call check(hierax_modes_error_bounds(modes, bounds, wanted))
  do j = 1, wanted
    print "(f8.3, a, l1)", sqrt(values(j)) / (2 * pi), " Hz, right to six digits: ", bounds(j) < 1d-6 * values(j)
  end do

  call check(hierax_buckling_lowest(stiffness, geometric, 1_c_int64_t, out=buckling))
  call check(hierax_buckling_load_factors(buckling, values, bounds, wanted))
  call check(hierax_buckling_vector(buckling, 1_c_int64_t, shape))
  print "(a, f0.3, a, f5.3)", "buckles at ", values(1) / 1000, " kN; middle against tip ", shape(elements + 1) / shape(n - 1)

  do
    notice = hierax_context_take_notice(context)
    if (notice == "") exit
    print "(2a)", "notice: ", notice
  end do
  call check(hierax_context_counters(context, factorisations))
  print "(a, l1)", "fewer than 20 factorisations: ", factorisations < 20

  call hierax_buckling_free(buckling)
  call hierax_modes_free(modes)
  call hierax_sparse_free(geometric)
  call hierax_sparse_free(mass)
  call hierax_sparse_free(stiffness)
  call hierax_context_free(context)

contains

  ! Sums the upper triangle of an element whose slopes are in units of its length.
  function assembled(element, penalty) result(matrix)
    real(c_double), intent(in) :: element(4, 4), penalty
    type(c_ptr) :: matrix, triangle
    integer(c_int64_t) :: rows(10 * elements + 2), columns(10 * elements + 2), first, a, b, entries
    real(c_double) :: terms(10 * elements + 2)
    rows(1:2) = [1, 2]
    columns(1:2) = [1, 2]
    terms(1:2) = penalty
    entries = 2
    do first = 0, n - 4, 2
      do b = 1, 4
        do a = 1, b
          entries = entries + 1
          rows(entries) = first + a
          columns(entries) = first + b
          terms(entries) = element(a, b) * h**count(mod([a, b], 2_c_int64_t) == 0)
        end do
      end do
    end do
    call check(hierax_sparse_from_triplets(context, n, entries, rows, columns, terms, out=triangle))
    call check(hierax_sparse_mirrored(triangle, matrix))
    call hierax_sparse_free(triangle)
  end function

  subroutine check(status)
    integer(c_int32_t), intent(in) :: status
    if (status /= HIERAX_OK) then
      print "(a)", hierax_context_error(context)
      error stop
    end if
  end subroutine
end program
