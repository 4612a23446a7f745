! The capacitance of the unit sphere by boundary elements, which should be 4π. The charge is constant
! on each of n patches of equal area, and the potential is one at their centres.
module single_layer
  use hierax
  implicit none
  integer(c_int64_t), parameter :: n = 3000
  real(c_double), parameter :: pi = acos(-1d0), area = 4 * pi / n
  real(c_double) :: centres(3, n)
contains
  ! A patch acts on others as a point charge, and on itself as a disc.
  function potentials(user, m, rows, k, columns, block) result(answer) bind(C)
    type(c_ptr), value :: user
    integer(c_int64_t), value :: m, k
    integer(c_int64_t), intent(in) :: rows(m), columns(k)
    real(c_double), intent(inout) :: block(m, k)
    integer(c_int32_t) :: answer
    integer(c_int64_t) :: i, j
    do j = 1, k
      do i = 1, m
        if (rows(i) == columns(j)) then
          block(i, j) = sqrt(area / pi) / 2
        else
          block(i, j) = area / (4 * pi * norm2(centres(:, rows(i)) - centres(:, columns(j))))
        end if
      end do
    end do
    answer = 0
  end function
end module

program capacitance
  use single_layer
  implicit none
  real(c_double) :: ones(n) = 1, charge(n), z, angle
  type(c_ptr) :: context, sites, a, coarse
  type(hierax_kernel) :: kernel
  type(hierax_truncation) :: truncation
  integer :: i

  do i = 1, int(n)
    z = 1 - (2 * i - 1d0) / n
    angle = i * pi * (3 - sqrt(5d0))
    centres(:, i) = [sqrt(1 - z**2) * cos(angle), sqrt(1 - z**2) * sin(angle), z]
  end do

  if (hierax_context_new(out=context) /= HIERAX_OK) error stop "no context"
  call check(hierax_sites_from_points(context, n, 3, centres, out=sites))
  call hierax_kernel_init(kernel)
  kernel%entries = c_funloc(potentials)
  kernel%index_base = 1
  kernel%symmetric = 1

  call hierax_truncation_init(truncation)
  truncation%tolerance = 1d-6
  call check(hierax_hmatrix_from_kernel(sites, kernel, truncation, a))
  truncation%tolerance = 1d-2
  call check(hierax_hfactor_new(a, HIERAX_METHOD_CHOLESKY, truncation, coarse))
  call check(hierax_hmatrix_cg(a, coarse, ones, charge))
  print '(a, f0.3, a, f0.3)', "capacitance ", area * sum(charge), ", exactly ", 4 * pi
  if (abs(area * sum(charge) / (4 * pi) - 1) > 5d-3) error stop "too far from the exact value"

  call hierax_hfactor_free(coarse)
  call hierax_hmatrix_free(a)
  call hierax_sites_free(sites)
  call hierax_context_free(context)
contains
  subroutine check(status)
    integer(c_int32_t), intent(in) :: status
    if (status /= HIERAX_OK) print '(a)', hierax_context_error(context)
    if (status /= HIERAX_OK) error stop
  end subroutine
end program
