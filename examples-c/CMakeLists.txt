# Builds the wave examples against an installed Hierax:
#   cmake -S examples-c -B build -DCMAKE_PREFIX_PATH=PREFIX && cmake --build build
cmake_minimum_required(VERSION 3.16)
project(hierax_examples C CXX Fortran)
find_package(hierax 0.1 REQUIRED)

add_executable(wave_c wave.c)
target_link_libraries(wave_c hierax::static)

add_executable(wave_cpp wave.cpp)
target_compile_features(wave_cpp PRIVATE cxx_std_17)
target_link_libraries(wave_cpp hierax::hierax)

add_executable(wave_f90 wave.f90)
target_link_libraries(wave_f90 hierax::fortran)
