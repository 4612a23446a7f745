! Ordinary kriging of temperatures on the globe, from stations of two qualities.
program kriging
  use hierax
  implicit none
  integer(c_int64_t), parameter :: n = 1500, m = 2
  real(c_double), parameter :: degree = acos(-1d0) / 180
  real(c_double) :: stations(2, n), temperatures(n), noise(n), means(m), variances(m), mean
  ! Longitudes and latitudes. The second lies far south of all stations.
  real(c_double) :: targets(2, m) = reshape([180d0, 45d0, 0d0, -80d0], [2, 2])
  type(c_ptr) :: context, process
  type(hierax_kernel) :: kernel
  type(hierax_process_options) :: options
  integer :: i

  do i = 1, int(n)
    stations(:, i) = [i * 180 * (3 - sqrt(5d0)), asin((i - 0.5d0) / n) / degree]
    noise(i) = merge(0.01d0, 1d0, mod(i, 3) == 0)
    temperatures(i) = 268 + 32 * cos(stations(2, i) * degree)**2 + sqrt(noise(i)) * sin(1d0 * i * i)
  end do

  if (hierax_context_new(out=context) /= HIERAX_OK) error stop "no context"
  call hierax_kernel_init(kernel)
  kernel%length = 3000
  kernel%weight = 25
  call hierax_process_options_init(options)
  options%radius = 6371
  options%estimate_mean = 1
  call check(hierax_process_new(context, n, 2, stations, temperatures, noise, kernel, options, process))
  call check(hierax_process_fit(process, mean=mean))
  call check(hierax_process_predict(process, m, targets, means, variances))
  print '(a, f0.1, a)', "mean ", mean, " K"
  print '(a, f0.1, a, f3.1, a)', ("predicted ", means(i), " +- ", sqrt(variances(i)), " K", i = 1, int(m))

  call hierax_process_free(process)
  call hierax_context_free(context)
contains
  subroutine check(status)
    integer(c_int32_t), intent(in) :: status
    if (status /= HIERAX_OK) print '(a)', hierax_context_error(context)
    if (status /= HIERAX_OK) error stop
  end subroutine
end program
