! Multilinear lookup in a fastpitzer cube, as Python's open_table(...).lookup(...) does it. Needs netCDF-Fortran.
module fastpitzer_table
    use, intrinsic :: iso_fortran_env, only: compiler_options, int8, int64, real64
    use, intrinsic :: ieee_arithmetic, only: ieee_is_finite, ieee_is_nan, ieee_positive_inf, ieee_quiet_nan, ieee_value
    use netcdf
    implicit none
    private
    public :: fp_table, fp_open, fp_lookup, fp_error

    integer, parameter, public :: fp_not_converged = 1, fp_invalid_input = 2
    integer, parameter, public :: fp_outside_range = 4, fp_outside_table = 8
    integer, parameter :: format_version = 1
    real(real64), parameter :: rounding = 1e-13_real64  ! relative; a converted unit may miss the last node by this
    integer, parameter :: plain = 0, amount = 1, logarithm = 2  ! kinds of quantity
    ! The factors in the estimate of the error, which the manual's page on lookups explains
    real(real64), parameter :: shared = 1.4_real64, parabola = 1.2_real64, tent = 1.1_real64, jump = 0.7_real64
    real(real64), parameter :: lone_bend = 0.1_real64, at_an_end = 0.3_real64, beyond_an_end = 6, at_a_root = 3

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
        logical :: is_difference = .false.  ! the total of H+, whose error is absolute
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
            if (present(label)) table%is_difference = variable == "total" .and. label == "H+"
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
                    if (merge(x >= nodes(middle), x <= nodes(middle), nodes(2) > nodes(1))) then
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

    pure real(real64) function width(axis, k)
        type(fp_axis), intent(in) :: axis
        integer, intent(in) :: k
        width = abs(axis%values(k + 1) - axis%values(k))
        if (axis%logarithmic) width = abs(log(axis%values(k + 1)) - log(axis%values(k)))
    end function

    ! How far an inner node of a line of the grid lies from what its two neighbours predict
    pure real(real64) function miss(table, axis, line, k)
        type(fp_table), intent(in) :: table
        type(fp_axis), intent(in) :: axis
        real(real64), intent(in) :: line(:)
        integer, intent(in) :: k
        real(real64) :: own(3), weights(2), predicted, peak

        own = line(k - 1:k + 1)
        if (table%kind == amount) own = log(own)
        if (table%kind == logarithm) own = own*log(10.0_real64)
        weights(2) = width(axis, k - 1)/(width(axis, k - 1) + width(axis, k))
        weights(1) = 1 - weights(2)
        predicted = sum(weights*own([1, 3]))
        peak = max(own(1), own(3), -1e300_real64)
        if (axis%exponent > 0) predicted = peak + log(sum(weights*exp(axis%exponent*(own([1, 3]) - peak))))/axis%exponent
        if (table%is_difference) then
            miss = line(k) - merge(exp(predicted), sum(weights*line([k - 1, k + 1])), ieee_is_finite(predicted))
        else if (abs(own(2)) > huge(peak) .and. any(ieee_is_finite(own))) then
            miss = ieee_value(miss, ieee_positive_inf)
        else if (own(2) >= predicted .and. own(2) <= predicted) then
            miss = 0
        else
            miss = (own(2) - predicted)/merge(log(10.0_real64), 1.0_real64, table%kind == logarithm)
        end if
    end function

    pure real(real64) function least(first, second)
        real(real64), intent(in) :: first, second
        least = merge(merge(first, second, abs(first) < abs(second)), 0.0_real64, first*second > 0)
    end function

    ! The bend and the smooth curvature at a node. An end takes those of its neighbour.
    pure subroutine split_curvature(table, axis, line, node, bend, smooth)
        type(fp_table), intent(in) :: table
        type(fp_axis), intent(in) :: axis
        real(real64), intent(in) :: line(:)
        integer, intent(in) :: node
        real(real64), intent(out) :: bend, smooth
        integer :: k, last

        last = size(line) - 1
        k = min(max(node, 2), last)
        smooth = 0
        if (last > 3) smooth = least(curvature(merge(k - 1, 4, k > 2))*merge(1.0_real64, shared, k > 2), &
                                     curvature(merge(k + 1, last - 2, k < last))*merge(1.0_real64, shared, k < last))
        smooth = least(curvature(k), shared*smooth)
        bend = (curvature(k) - smooth)*(width(axis, k - 1) + width(axis, k))
    contains
        pure real(real64) function curvature(at)
            integer, intent(in) :: at
            curvature = miss(table, axis, line, at)/(width(axis, at - 1)*width(axis, at))
        end function
    end subroutine

    ! Raises the parabola, the tent's two slopes and the constant part to those of one interval of a line.
    pure subroutine add_edge(table, axis, line, k, worst)
        type(fp_table), intent(in) :: table
        type(fp_axis), intent(in) :: axis
        real(real64), intent(in) :: line(:)
        integer, intent(in) :: k
        real(real64), intent(inout) :: worst(4)
        real(real64) :: parts(4), ends(2), bends(2), smooth(2)

        ends = line(k:k + 1)
        if (all(ieee_is_nan(ends))) return
        parts = 0
        if (size(line) == 2) then
            if (table%kind == amount .and. .not. table%is_difference) ends = log(ends)
            if (.not. (ends(1) >= ends(2) .and. ends(1) <= ends(2))) parts(4) = abs(ends(2) - ends(1))
        else
            call split_curvature(table, axis, line, k, bends(1), smooth(1))
            call split_curvature(table, axis, line, k + 1, bends(2), smooth(2))
            bends = bends*width(axis, k)
            parts(1:3) = [parabola*maxval(abs(smooth))*width(axis, k)**2, tent*abs(bends)]
            parts(4) = jump*abs(least(bends(1), -bends(2))) + lone_bend*maxval(abs(bends))
            if (k == 1) parts(2) = beyond_an_end*parts(2)
            if (k == size(line) - 1) parts(3) = beyond_an_end*parts(3)
            if (k == 1 .or. k == size(line) - 1) then
                parts(4) = parts(4) + at_an_end*abs(bends(1))
                if (axis%exponent > 0) parts(4) = parts(4) + at_a_root*abs(miss(table, axis, line, max(k, 2)))
            end if
        end if
        if (ieee_is_finite(sum(parts))) then
            worst = max(worst, parts)
        else
            worst(4) = ieee_value(worst(4), ieee_positive_inf)
        end if
    end subroutine

    ! An estimate of the value's error, as Python's lookup(error=True) gives it: relative for molalities and totals.
    ! It is NaN where the value is.
    pure real(real64) function fp_error(table, point)
        type(fp_table), intent(in) :: table
        real(real64), intent(in) :: point(:)
        real(real64) :: share(size(table%axes)), worst(4), smooth, rough, t
        integer :: node(size(table%axes)), length(size(table%axes)), a, b, corner, flags
        integer(int64) :: stride(size(table%axes)), first

        call fp_lookup(table, point, fp_error, flags)
        if (ieee_is_nan(fp_error)) return
        do a = size(node), 1, -1
            call locate(table%axes(a), point(a), node(a), share(a), flags)
            length(a) = size(table%axes(a)%values)
            stride(a) = product(int(length(a + 1:), int64))
        end do
        smooth = 0
        rough = 0
        do a = 1, size(node)
            t = share(a)
            if (t*(1 - t) <= 0) cycle
            worst = 0
            do corner = 0, 2**size(node) - 1
                if (btest(corner, a - 1)) cycle
                first = 1
                do b = 1, size(node)
                    if (b /= a) first = first + (min(node(b) + ibits(corner, b - 1, 1), length(b)) - 1)*stride(b)
                end do
                call add_edge(table, table%axes(a), table%values(first:first + (length(a) - 1)*stride(a):stride(a)), &
                              node(a), worst)
            end do
            smooth = smooth + worst(1)*t*(1 - t)
            rough = rough + (min(t*worst(2), (1 - t)*worst(3)) + worst(4))**2
        end do
        fp_error = smooth + sqrt(rough)
        if (table%kind == amount .and. .not. table%is_difference) fp_error = exp(fp_error) - 1
    end function
end module
