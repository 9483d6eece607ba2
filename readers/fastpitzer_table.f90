! Multilinear lookup in a fastpitzer cube, as Python's open_table(...).lookup(...) does it. Needs netCDF-Fortran.
module fastpitzer_table
    use, intrinsic :: iso_fortran_env, only: int8, int64, real64
    use, intrinsic :: ieee_arithmetic, only: ieee_is_nan, ieee_quiet_nan, ieee_value
    use netcdf
    implicit none
    private
    public :: fp_table, fp_open, fp_lookup

    integer, parameter, public :: fp_not_converged = 1, fp_invalid_input = 2
    integer, parameter, public :: fp_outside_range = 4, fp_outside_table = 8
    integer, parameter :: format_version = 1
    real(real64), parameter :: rounding = 1e-13_real64  ! relative; a converted unit may miss the last node by this

    type :: fp_axis
        character(nf90_max_name) :: name
        logical :: logarithmic
        real(real64), allocatable :: values(:)  ! in kelvin, bar and mol/kg
    end type

    ! One quantity of a cube, in memory. The axes are in the recipe's order.
    type :: fp_table
        type(fp_axis), allocatable :: axes(:)
        logical :: in_logs
        real(real64), allocatable :: values(:)
        integer(int8), allocatable :: status(:)
    end type

contains

    ! Read `variable`, such as "ln_gamma", for the species or phase `label`. `failure` is empty, or the cause.
    subroutine fp_open(table, path, variable, failure, label)
        type(fp_table), intent(out) :: table
        character(*), intent(in) :: path, variable
        character(:), allocatable, intent(out) :: failure
        character(*), intent(in), optional :: label
        integer :: file, ignored

        failure = ""
        if (failed(nf90_open(path, nf90_nowrite, file))) return
        call read_table()
        ignored = nf90_close(file)

    contains

        logical function failed(code)
            integer, intent(in) :: code
            failed = code /= nf90_noerr
            if (failed) failure = trim(nf90_strerror(code))
        end function

        subroutine read_table()
            integer :: version, status, id, axes, rank, a, dimensions(nf90_max_var_dims), expected(nf90_max_var_dims)
            integer, allocatable :: start(:), count(:)

            if (failed(nf90_get_att(file, nf90_global, "format_version", version))) then
                failure = "not a finished fastpitzer cube"
            else if (version > format_version) then
                failure = "the cube's format is newer than this reader"
            end if
            if (failure /= "") return
            if (failed(nf90_inq_varid(file, "status", status))) return
            if (failed(nf90_inq_varid(file, variable, id))) return
            if (failed(nf90_inquire_variable(file, status, ndims=axes, dimids=expected))) return
            if (failed(nf90_inquire_variable(file, id, ndims=rank, dimids=dimensions))) return
            if (rank /= axes + merge(1, 0, present(label))) then
                failure = trim(merge("the variable takes no label", "the variable needs a label ", present(label)))
            else if (any(dimensions(rank - axes + 1:rank) /= expected(1:axes))) then
                failure = "the variable's dimensions were reordered"
            end if
            if (failure /= "") return
            allocate (table%axes(axes))
            allocate (start(rank), count(rank), source=1)
            do a = 1, axes  ! Fortran sees the dimensions in reverse
                call read_axis(dimensions(rank + 1 - a), table%axes(a))
                if (failure /= "") return
                count(rank + 1 - a) = size(table%axes(a)%values)
            end do
            if (present(label)) call find_label(dimensions(1), start(1))
            if (failure /= "") return
            allocate (table%values(product(int(count, int64))), table%status(product(int(count, int64))))
            if (failed(nf90_get_var(file, id, table%values, start, count))) return
            if (failed(nf90_get_var(file, status, table%status, count=count(rank - axes + 1:)))) return
            table%in_logs = variable == "molality" .or. variable == "total"
        end subroutine

        subroutine read_axis(dimension, axis)
            integer, intent(in) :: dimension
            type(fp_axis), intent(out) :: axis
            integer :: id, length
            character(16) :: spacing

            if (failed(nf90_inquire_dimension(file, dimension, axis%name, length))) return
            if (failed(nf90_inq_varid(file, trim(axis%name), id))) return
            allocate (axis%values(length))
            if (failed(nf90_get_var(file, id, axis%values))) return
            if (failed(nf90_get_att(file, id, "spacing", spacing))) return
            axis%logarithmic = spacing(1:3) == "log"
        end subroutine

        subroutine find_label(dimension, position)
            integer, intent(in) :: dimension
            integer, intent(out) :: position
            integer :: id, length, width, dimensions(nf90_max_var_dims)
            character(nf90_max_name) :: name
            character(:), allocatable :: text

            if (failed(nf90_inquire_dimension(file, dimension, name, length))) return
            if (failed(nf90_inq_varid(file, trim(name), id))) return
            if (failed(nf90_inquire_variable(file, id, dimids=dimensions))) return
            if (failed(nf90_inquire_dimension(file, dimensions(1), len=width))) return
            text = repeat(achar(0), width + 1)
            do position = 1, length
                if (failed(nf90_get_var(file, id, text(1:width), [1, position], [width, 1]))) return
                if (text(1:index(text, achar(0)) - 1) == label) return
            end do
            failure = "the cube has no such species, phase or other label"
        end subroutine
    end subroutine

    ! The first node of the interval that holds x, and the weight of the second
    pure subroutine locate(axis, given, low, share, flags)
        type(fp_axis), intent(in) :: axis
        real(real64), intent(in) :: given
        integer, intent(out) :: low
        real(real64), intent(out) :: share
        integer, intent(inout) :: flags
        real(real64) :: x, least, most
        integer :: high, middle

        low = 1
        high = size(axis%values)
        share = 0
        associate (nodes => axis%values)
            least = min(nodes(low), nodes(high))
            most = max(nodes(low), nodes(high))
            if (ieee_is_nan(given)) then
                flags = ior(flags, fp_invalid_input)
            else if (given < least - rounding*abs(least) .or. given > most + rounding*abs(most)) then
                flags = ior(flags, fp_outside_table + fp_invalid_input)
            else if (high > low) then
                x = min(max(given, least), most)
                do while (high - low > 1)
                    middle = (low + high)/2
                    if ((x >= nodes(middle)) .eqv. (nodes(2) > nodes(1))) then
                        low = middle
                    else
                        high = middle
                    end if
                end do
                share = (x - nodes(low))/(nodes(high) - nodes(low))
                if (axis%logarithmic) share = (log(x) - log(nodes(low)))/(log(nodes(high)) - log(nodes(low)))
            end if
        end associate
    end subroutine

    ! `point` has a value for each axis. With 1 or 2 among the flags, `value` is NaN.
    pure subroutine fp_lookup(table, point, value, flags)
        type(fp_table), intent(in) :: table
        real(real64), intent(in) :: point(:)
        real(real64), intent(out) :: value
        integer, intent(out) :: flags
        real(real64) :: share(size(table%axes)), weight, total, log_total
        integer :: node(size(table%axes)), a, corner
        integer(int64) :: cell
        logical :: in_logs

        value = ieee_value(value, ieee_quiet_nan)
        flags = merge(0, fp_invalid_input, size(point) == size(table%axes))
        do a = 1, min(size(point), size(table%axes))
            call locate(table%axes(a), point(a), node(a), share(a), flags)
        end do
        if (flags /= 0) return
        total = 0
        log_total = 0
        in_logs = table%in_logs
        do corner = 0, 2**size(table%axes) - 1
            cell = 0
            weight = 1
            do a = 1, size(table%axes)
                weight = weight*merge(share(a), 1 - share(a), btest(corner, a - 1))
                cell = cell*size(table%axes(a)%values) + node(a) - merge(0, 1, btest(corner, a - 1))
            end do
            if (weight <= 0) cycle  ! so that a failed neighbour does not spoil a value on a node
            flags = ior(flags, int(table%status(cell + 1)))
            if (iand(flags, fp_not_converged + fp_invalid_input) /= 0) cycle
            total = total + weight*table%values(cell + 1)
            in_logs = in_logs .and. table%values(cell + 1) > 0
            if (in_logs) log_total = log_total + weight*log(table%values(cell + 1))
        end do
        if (iand(flags, fp_not_converged + fp_invalid_input) == 0) value = merge(exp(log_total), total, in_logs)
    end subroutine
end module
