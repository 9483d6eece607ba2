! The functions of fastpitzer_reactor.h, which describes them. Compile this file with your own code.
! An array of amounts is dissolved(component, cell), and the Jacobian is (j, i, cell). Indices count from 0.
! Pass a name or a path through c_text, and read a name that is returned through fastpitzer_text.
module fastpitzer_reactor
    use, intrinsic :: iso_c_binding
    implicit none

    integer(c_int), parameter :: fastpitzer_ok = 0, fastpitzer_bad_argument = -1, fastpitzer_no_memory = -2, &
        fastpitzer_file_error = -3, fastpitzer_damaged = -4, fastpitzer_other_kernels = -5, fastpitzer_unsupported = -6

    type, bind(c) :: fastpitzer_error
        integer(c_int) :: code
        character(kind=c_char) :: message(508)
    end type

    interface
        function fastpitzer_reactor_open(path) bind(c)
            import
            character(kind=c_char), intent(in) :: path(*)
            type(c_ptr) :: fastpitzer_reactor_open
        end function

        function fastpitzer_reactor_load(path, error) bind(c)
            import
            character(kind=c_char), intent(in) :: path(*)
            type(fastpitzer_error), intent(out) :: error
            type(c_ptr) :: fastpitzer_reactor_load
        end function

        function fastpitzer_reactor_copy(reactor, count, cells, error) bind(c)
            import
            type(c_ptr), value :: reactor
            integer(c_long), value :: count
            integer(c_long), intent(in) :: cells(*)
            type(fastpitzer_error), intent(out) :: error
            type(c_ptr) :: fastpitzer_reactor_copy
        end function

        subroutine fastpitzer_reactor_close(reactor) bind(c)
            import
            type(c_ptr), value :: reactor
        end subroutine

        function fastpitzer_reactor_error(reactor) bind(c)
            import
            type(c_ptr), value :: reactor
            type(c_ptr) :: fastpitzer_reactor_error
        end function

        function fastpitzer_reactor_cells(reactor) bind(c)
            import
            type(c_ptr), value :: reactor
            integer(c_long) :: fastpitzer_reactor_cells
        end function

        function fastpitzer_reactor_components(reactor) bind(c)
            import
            type(c_ptr), value :: reactor
            integer(c_long) :: fastpitzer_reactor_components
        end function

        function fastpitzer_reactor_variables(reactor) bind(c)
            import
            type(c_ptr), value :: reactor
            integer(c_long) :: fastpitzer_reactor_variables
        end function

        function fastpitzer_reactor_time(reactor) bind(c)
            import
            type(c_ptr), value :: reactor
            real(c_double) :: fastpitzer_reactor_time
        end function

        function fastpitzer_reactor_component_name(reactor, index) bind(c)
            import
            type(c_ptr), value :: reactor
            integer(c_long), value :: index
            type(c_ptr) :: fastpitzer_reactor_component_name
        end function

        function fastpitzer_reactor_variable_name(reactor, index) bind(c)
            import
            type(c_ptr), value :: reactor
            integer(c_long), value :: index
            type(c_ptr) :: fastpitzer_reactor_variable_name
        end function

        subroutine fastpitzer_reactor_dissolved(reactor, out) bind(c)
            import
            type(c_ptr), value :: reactor
            real(c_double), intent(out) :: out(*)
        end subroutine

        function fastpitzer_reactor_step(reactor, dissolved, seconds) bind(c)
            import
            type(c_ptr), value :: reactor
            real(c_double), intent(inout) :: dissolved(*)
            real(c_double), value :: seconds
            integer(c_long) :: fastpitzer_reactor_step
        end function

        subroutine fastpitzer_reactor_status(reactor, flags, causes) bind(c)
            import
            type(c_ptr), value :: reactor
            integer(c_int), intent(out) :: flags(*), causes(*)
        end subroutine

        function fastpitzer_reactor_get(reactor, name, out) bind(c)
            import
            type(c_ptr), value :: reactor
            character(kind=c_char), intent(in) :: name(*)
            real(c_double), intent(out) :: out(*)
            integer(c_int) :: fastpitzer_reactor_get
        end function

        function fastpitzer_reactor_set(reactor, name, values) bind(c)
            import
            type(c_ptr), value :: reactor
            character(kind=c_char), intent(in) :: name(*)
            real(c_double), intent(in) :: values(*)
            integer(c_int) :: fastpitzer_reactor_set
        end function

        function fastpitzer_reactor_jacobian(reactor, out) bind(c)
            import
            type(c_ptr), value :: reactor
            real(c_double), intent(out) :: out(*)
            integer(c_int) :: fastpitzer_reactor_jacobian
        end function

        function fastpitzer_reactor_save(reactor, path) bind(c)
            import
            type(c_ptr), value :: reactor
            character(kind=c_char), intent(in) :: path(*)
            integer(c_int) :: fastpitzer_reactor_save
        end function
    end interface

contains

    function c_text(text)
        character(*), intent(in) :: text
        character(:, kind=c_char), allocatable :: c_text
        c_text = trim(text) // c_null_char
    end function

    function fastpitzer_text(address) result(text)
        type(c_ptr), intent(in) :: address
        character(:), allocatable :: text
        character(kind=c_char), pointer :: letters(:)
        text = ""
        if (.not. c_associated(address)) return
        call c_f_pointer(address, letters, [huge(1)])
        do while (letters(len(text) + 1) /= c_null_char)
            text = text // letters(len(text) + 1)
        end do
    end function

    function fastpitzer_message(error) result(text)
        type(fastpitzer_error), intent(in), target :: error
        character(:), allocatable :: text
        text = fastpitzer_text(c_loc(error%message))
    end function

    ! Of the reactor's last call that failed.
    function fastpitzer_last_message(reactor) result(text)
        type(c_ptr), intent(in) :: reactor
        character(:), allocatable :: text
        type(fastpitzer_error), pointer :: error
        call c_f_pointer(fastpitzer_reactor_error(reactor), error)
        text = fastpitzer_message(error)
    end function
end module
