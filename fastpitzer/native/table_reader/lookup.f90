! lookup [--error] CUBE VARIABLE [LABEL]: reads one point a line, and prints its value, flags and perhaps its error.
program lookup
    use, intrinsic :: iso_fortran_env, only: error_unit, real64
    use fastpitzer_table
    implicit none
    type(fp_table) :: table
    character(4096) :: arguments(3)
    character(:), allocatable :: failure
    real(real64), allocatable :: point(:)
    real(real64) :: value
    integer :: k, flags, ended
    logical :: with_error

    call get_command_argument(1, arguments(1))
    with_error = arguments(1) == "--error"
    do k = 1, 3
        call get_command_argument(k + merge(1, 0, with_error), arguments(k))
    end do
    if (arguments(3) == "") then
        call fp_open(table, trim(arguments(1)), trim(arguments(2)), failure)
    else
        call fp_open(table, trim(arguments(1)), trim(arguments(2)), failure, trim(arguments(3)))
    end if
    if (failure /= "") then
        write (error_unit, "(a)") failure
        stop 2
    end if
    allocate (point(size(table%axes)))
    do while (size(point) > 0)
        read (*, *, iostat=ended) point
        if (ended /= 0) exit
        call fp_lookup(table, point, value, flags)
        if (with_error) then
            write (*, "(es25.17e3, 1x, i0, 1x, es25.17e3)") value, flags, fp_error(table, point)
        else
            write (*, "(es25.17e3, 1x, i0)") value, flags
        end if
    end do
end program
