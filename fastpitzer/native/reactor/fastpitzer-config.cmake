# Gives the target fastpitzer::fastpitzer, and in fastpitzer_FORTRAN_MODULE a source to compile with Fortran code.
get_filename_component(_fastpitzer_prefix "${CMAKE_CURRENT_LIST_DIR}/../../.." ABSOLUTE)
set(fastpitzer_VERSION "@VERSION@")
set(fastpitzer_FORTRAN_MODULE "${_fastpitzer_prefix}/include/fastpitzer_reactor.f90")
if(NOT TARGET fastpitzer::fastpitzer)
  add_library(fastpitzer::fastpitzer SHARED IMPORTED)
  set_target_properties(fastpitzer::fastpitzer PROPERTIES
    IMPORTED_LOCATION "${_fastpitzer_prefix}/lib/@LIBRARY@"
    INTERFACE_INCLUDE_DIRECTORIES "${_fastpitzer_prefix}/include")
endif()
