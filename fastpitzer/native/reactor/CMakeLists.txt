cmake_minimum_required(VERSION 3.16)
project(column C Fortran)
find_package(fastpitzer REQUIRED HINTS "${CMAKE_CURRENT_LIST_DIR}/../../..")

add_executable(column_c column.c)
add_executable(column_fortran column.f90 "${fastpitzer_FORTRAN_MODULE}")
target_link_libraries(column_c fastpitzer::fastpitzer)
target_link_libraries(column_fortran fastpitzer::fastpitzer)
