! Tables and meshes from files, and the notices that they leave.
program test
  use hierax
  implicit none
  type(c_ptr) :: context
  character(len=:), allocatable :: notice

  call ok(hierax_context_new(out=context))
  call read_a_table()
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
