! Multilinear lookup in a fastpitzer cube, as Python's open_table(...).lookup(...) does it. Needs netCDF-Fortran.
module fastpitzer_table
    use, intrinsic :: iso_fortran_env, only: compiler_options, int8, int64, real64
    use, intrinsic :: ieee_arithmetic, only: ieee_is_finite, ieee_is_nan, ieee_quiet_nan, ieee_value
    use netcdf
    implicit none
    private
    public :: fp_table, fp_open, fp_lookup

    integer, parameter, public :: fp_not_converged = 1, fp_invalid_input = 2
    integer, parameter, public :: fp_outside_range = 4, fp_outside_table = 8
    integer, parameter :: format_version = 1
    real(real64), parameter :: rounding = 1e-13_real64  ! relative; a converted unit may miss the last node by this
    integer, parameter :: plain = 0, amount = 1, logarithm = 2  ! kinds of quantity

    ! A cell with no answer is NaN and an absent component is -inf, which these options assume away.
    ! With one of them, the division by zero stops the compiler.
    character(*), parameter :: options = compiler_options()
    integer, parameter :: fast = index(options, "-ffast-math") + index(options, "-Ofast") + index(options, "-ffinite-math")
    integer, parameter, public :: compile_this_without_fast_math = 1/merge(1, 0, fast == 0)

    type :: fp_axis
        character(nf90_max_name) :: name
        logical :: logarithmic
        real(real64) :: exponent = 0  ! the power of the quantity that is interpolated along it; 0 stands for its logarithm
        real(real64), allocatable :: values(:)  ! in kelvin, bar and mol/kg
    end type

    ! One quantity of a cube, in memory. The axes are in the recipe's order.
    type :: fp_table
        type(fp_axis), allocatable :: axes(:)
        integer :: kind = plain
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
            if (any(variable == [character(21) :: "molality", "total", "element_total", "oxidation_state_total", &
                                 "sorbed", "sorbed_amount", "kd"])) table%kind = amount
            if (variable == "saturation_index") table%kind = logarithm
            do a = 1, merge(axes, 0, table%kind /= plain .and. present(label))
                call read_exponent(id, dimensions(1), start(1), table%axes(a))
            end do
        end subroutine

        subroutine read_exponent(id, dimension, column, axis)
            integer, intent(in) :: id, dimension, column
            type(fp_axis), intent(inout) :: axis
            real(real64), allocatable :: exponents(:)
            integer :: columns, length

            if (failed(nf90_inquire_dimension(file, dimension, len=columns))) return
            if (nf90_inquire_attribute(file, id, "exponent_along_"//trim(axis%name), len=length) /= nf90_noerr) return
            if (length /= columns) return
            allocate (exponents(length))
            if (failed(nf90_get_att(file, id, "exponent_along_"//trim(axis%name), exponents))) return
            axis%exponent = exponents(column)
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
            associate (steps => axis%values(2:) - axis%values(:length - 1))
                if (.not. (all(steps > 0) .or. all(steps < 0))) failure = "an axis is not in order"
            end associate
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

    ! Interpolates along the axes from `step` on, in the cell whose lowest corner is `node`.
    ! Steps go through the axes twice: for those with an exponent, then the rest.
    pure recursive subroutine reduce(table, node, share, exponent, in_logs, step, value, flags)
        type(fp_table), intent(in) :: table
        integer, intent(in) :: node(:), step
        real(real64), intent(in) :: share(:), exponent(:)
        logical, intent(in) :: in_logs
        real(real64), intent(out) :: value
        integer, intent(inout) :: flags
        real(real64) :: low, high, peak
        integer(int64) :: cell
        integer :: a, upper(size(node))

        if (step == 2*size(node)) then
            cell = 0
            do a = 1, size(node)
                cell = cell*size(table%axes(a)%values) + node(a) - 1
            end do
            flags = ior(flags, int(table%status(cell + 1)))
            value = table%values(cell + 1)
            if (in_logs .and. table%kind == amount) value = log(value)
            if (in_logs .and. table%kind == logarithm) value = value*log(10.0_real64)
            return
        end if
        a = mod(step, size(node)) + 1
        upper = node
        upper(a) = node(a) + 1
        ! A corner without weight is not read, so that a failed neighbour does not spoil a value on a node.
        if ((exponent(a) > 0 .neqv. step < size(node)) .or. share(a) <= 0) then
            call reduce(table, node, share, exponent, in_logs, step + 1, value, flags)
        else if (share(a) >= 1) then
            call reduce(table, upper, share, exponent, in_logs, step + 1, value, flags)
        else
            call reduce(table, node, share, exponent, in_logs, step + 1, low, flags)
            call reduce(table, upper, share, exponent, in_logs, step + 1, high, flags)
            value = (1 - share(a))*low + share(a)*high
            if (exponent(a) <= 0) return
            peak = max(low, high, -1e300_real64)
            value = (1 - share(a))*exp(exponent(a)*(low - peak)) + share(a)*exp(exponent(a)*(high - peak))
            value = peak + log(value)/exponent(a)
        end if
    end subroutine

    ! `point` has a value for each axis. With 1 or 2 among the flags, `value` is NaN.
    pure subroutine fp_lookup(table, point, value, flags)
        type(fp_table), intent(in) :: table
        real(real64), intent(in) :: point(:)
        real(real64), intent(out) :: value
        integer, intent(out) :: flags
        real(real64) :: share(size(table%axes)), exponent(size(table%axes)), found
        integer :: node(size(table%axes)), a
        logical :: in_logs

        value = ieee_value(value, ieee_quiet_nan)
        flags = merge(0, fp_invalid_input, size(point) == size(table%axes))
        do a = 1, min(size(point), size(table%axes))
            call locate(table%axes(a), point(a), node(a), share(a), flags)
        end do
        if (flags /= 0) return
        in_logs = table%kind /= plain
        exponent = table%axes%exponent
        call reduce(table, node, share, exponent, in_logs, 0, found, flags)
        if (in_logs .and. .not. ieee_is_finite(found)) then  ! a corner is zero or negative: take the values themselves
            in_logs = table%kind == logarithm
            exponent = merge(1, 0, in_logs)
            call reduce(table, node, share, exponent, in_logs, 0, found, flags)
        end if
        if (iand(flags, fp_not_converged + fp_invalid_input) /= 0) return
        value = found
        if (in_logs .and. table%kind == amount) value = exp(found)
        if (in_logs .and. table%kind == logarithm) value = found/log(10.0_real64)
    end subroutine
end module
