! Reduces a free chain of unit masses and springs to its two ends and eight modes.
program superelement
  use hierax
  implicit none
  integer, parameter :: n = 1000, wanted = 4
  integer(c_int64_t), parameter :: ends(2) = [1, n], modes = 8
  real(c_double), parameter :: spring = 4d8, pi = acos(-1d0)
  type(c_ptr) :: context, triangle, stiffness, model
  integer :: i
  integer(c_int64_t) :: found
  real(c_double) :: values(wanted), bounds(wanted), x(2 + modes), u(n)

  ! The upper triangle in compressed rows, with default integers.
  if (hierax_context_new(out=context) /= HIERAX_OK) error stop "no context"
  call check(hierax_sparse_from_csr32(context, int(n, c_int64_t), [(2 * i - 1, i = 1, n), 2 * n], &
                                      [(i, i + 1, i = 1, n - 1), n], &
                                      spring * [1, -1, (2, -1, i = 2, n - 1), 1], out=triangle))
  call check(hierax_sparse_mirrored(triangle, stiffness))

  call check(hierax_reduced_lowest(stiffness, kept_count=size(ends, kind=c_int64_t), kept=ends, count=modes, out=model))
  print "(i0, a, f5.1, a)", hierax_reduced_size(model), " unknowns, cut off at ", hertz(hierax_reduced_cutoff(model)), " Hz"
  call check(hierax_reduced_eigenvalues(model, values, bounds, size(values, kind=c_int64_t), found))
  do i = 2, int(found)
    print "(f7.3, a, f7.3, a)", hertz(values(i)), " Hz; the chain's own is above ", hertz(values(i) - bounds(i)), " Hz"
  end do

  ! Pulling one end stretches the chain evenly.
  x = 0
  x(2) = 1
  call check(hierax_reduced_expand(model, 1_c_int64_t, x, size(x, kind=c_int64_t), u, size(u, kind=c_int64_t)))
  print "(a, f6.4)", "the mass 334 moves by ", u(334)
  call check(hierax_reduced_write(model, HIERAX_REDUCED_STIFFNESS, HIERAX_WRITE_DMIG, "chain_stiffness.pch"))

  call hierax_reduced_free(model)
  call hierax_sparse_free(stiffness)
  call hierax_sparse_free(triangle)
  call hierax_context_free(context)

contains

  real(c_double) function hertz(eigenvalue)
    real(c_double), intent(in) :: eigenvalue
    hertz = sqrt(eigenvalue) / (2 * pi)
  end function

  subroutine check(status)
    integer(c_int32_t), intent(in) :: status
    if (status /= HIERAX_OK) then
      print "(a)", hierax_context_error(context)
      error stop
    end if
  end subroutine
end program
