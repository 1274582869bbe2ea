# Builds two of the examples. docs/linking.md has the commands.
cmake_minimum_required(VERSION 3.10)
project(examples Fortran)

find_package(e04kcf REQUIRED)

add_executable(decay decay.f)
target_link_libraries(decay PRIVATE e04kcf::e04kcf)

# This one has USE nag_library.
add_executable(modern modern.f90)
target_link_libraries(modern PRIVATE e04kcf::nag_library)
