! A column that is flushed: column FILE. The file's first cell is the inflow, and its last is the rock.
! It prints what is dissolved at the end, with a line for each cell.
program column
    use, intrinsic :: iso_fortran_env, only: error_unit
    use fastpitzer_reactor
    implicit none

    integer(c_long), parameter :: cells = 40, steps = 30
    real(c_double), parameter :: seconds = 600, courant = 0.5
    character(4096) :: path
    type(fastpitzer_error) :: error
    type(c_ptr) :: kinds, rock
    integer(c_long) :: chosen(cells), width, k
    real(c_double), allocatable :: dissolved(:, :)

    call get_command_argument(1, path)
    kinds = fastpitzer_reactor_load(c_text(path), error)
    chosen = fastpitzer_reactor_cells(kinds) - 1
    chosen(1) = 0
    if (c_associated(kinds)) rock = fastpitzer_reactor_copy(kinds, cells, chosen, error)
    call fastpitzer_reactor_close(kinds)
    if (error%code /= fastpitzer_ok) then
        write (error_unit, "(a)") fastpitzer_message(error)
        stop 2
    end if

    width = fastpitzer_reactor_components(rock)
    allocate (dissolved(width, cells))
    call fastpitzer_reactor_dissolved(rock, dissolved)
    do k = 1, steps
        dissolved(:, 2:) = (1 - courant) * dissolved(:, 2:) + courant * dissolved(:, :cells - 1)
        if (fastpitzer_reactor_step(rock, dissolved, seconds) /= 0) error stop "some cells failed"
    end do

    do k = 0, width - 1
        write (*, "(a, 1x)", advance="no") fastpitzer_text(fastpitzer_reactor_component_name(rock, k))
    end do
    write (*, *)
    do k = 1, cells
        write (*, "(*(es25.16e3))") dissolved(:, k)
    end do
    call fastpitzer_reactor_close(rock)
end program
