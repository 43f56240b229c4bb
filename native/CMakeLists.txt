cmake_minimum_required(VERSION 3.20)
project(qdot LANGUAGES CXX)

option(QDOT_NATIVE_TESTS "Build the tests that run without Node" OFF)
option(QDOT_EMULATE_AVX512 "For tests: run the AVX-512 kernels on AVX2, through SIMDe" OFF)
option(QDOT_CUDA_SIMULATOR "For tests: run the CUDA sources on a simulated device" OFF)
set(QDOT_SANITIZE "" CACHE STRING "For tests: the value of -fsanitize")

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)

# The kernels rely on each operation being rounded as written, whatever CXXFLAGS asks for.
add_compile_options("$<$<COMPILE_LANGUAGE:CXX>:-fno-fast-math;-ffp-contract=off;-Wall;-Wextra>")
if(QDOT_SANITIZE)
  add_compile_options("$<$<COMPILE_LANGUAGE:CXX>:-fsanitize=${QDOT_SANITIZE};-fno-sanitize-recover=all;-g1;-O1>")
  add_link_options(-fsanitize=${QDOT_SANITIZE})
  # The same checks as calls, which GCC compiles a third faster than when they are inline.
  add_compile_options("$<$<COMPILE_LANG_AND_ID:CXX,GNU>:--param=asan-instrumentation-with-call-threshold=0>")
endif()

find_package(Threads REQUIRED)
include(cpu/instruction_sets.cmake)
include(cuda/toolkit.cmake)

add_library(qdot_core STATIC
  core/exact_sum.cc core/hard_cases.cc core/hard_rows.cc core/hard_scans.cc core/hard_sparse.cc
  core/norm.cc core/pages.cc core/plan.cc core/profile.cc core/reference.cc core/rounding.cc core/self_test.cc)
target_include_directories(qdot_core PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})

add_subdirectory(cpu)
add_subdirectory(matrix)
add_subdirectory(search)
add_subdirectory(sparse)
add_subdirectory(dense)
add_subdirectory(solver)
add_subdirectory(cuda)
if(QDOT_CUDA_SIMULATOR)
  add_subdirectory(test/simulator)
endif()

if(CMAKE_JS_VERSION)
  add_subdirectory(addon)
endif()
if(QDOT_NATIVE_TESTS)
  add_subdirectory(test)
endif()
