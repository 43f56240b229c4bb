# Enables the CUDA language, or says why not in QDOT_CUDA_ABSENCE. CMake wants a language enabled in a
# folder above all the targets that link its code, so the top CMakeLists.txt includes this.

function(qdot_find_nvcc)
  if(DEFINED ENV{CUDACXX} AND NOT "$ENV{CUDACXX}" STREQUAL "")
    get_filename_component(nvcc "$ENV{CUDACXX}" PROGRAM)
  else()
    find_program(QDOT_NVCC nvcc PATHS /usr/local/cuda/bin)
    set(nvcc ${QDOT_NVCC})
  endif()
  if(NOT EXISTS "${nvcc}")
    set(QDOT_CUDA_ABSENCE "nvcc was not found" PARENT_SCOPE)
    return()
  endif()

  execute_process(COMMAND ${nvcc} --version OUTPUT_VARIABLE banner ERROR_QUIET)
  # The first release that knows Blackwell.
  if(NOT banner MATCHES "release ([0-9]+\\.[0-9]+)" OR CMAKE_MATCH_1 VERSION_LESS 12.8)
    set(QDOT_CUDA_ABSENCE "nvcc is older than 12.8" PARENT_SCOPE)
    return()
  endif()

  # Each release refuses compilers newer than itself, and enable_language would then end the whole build.
  execute_process(COMMAND ${nvcc} -ccbin ${CMAKE_CUDA_HOST_COMPILER} -x cu -E /dev/null
    RESULT_VARIABLE failed OUTPUT_QUIET ERROR_VARIABLE complaint)
  if(failed)
    message(STATUS "${complaint}")
    set(QDOT_CUDA_ABSENCE "nvcc does not work with the C++ compiler" PARENT_SCOPE)
    return()
  endif()
  set(CMAKE_CUDA_COMPILER ${nvcc} PARENT_SCOPE)
endfunction()

if(QDOT_CUDA_SIMULATOR)
  return()
endif()

set(wanted "$ENV{QDOT_CUDA}")
if(NOT wanted MATCHES "^(on|off|auto|)$")
  message(FATAL_ERROR "expected on, off or auto for QDOT_CUDA, received ${wanted}")
endif()

if(NOT CMAKE_CUDA_HOST_COMPILER)
  if("$ENV{CUDAHOSTCXX}" STREQUAL "")
    set(CMAKE_CUDA_HOST_COMPILER ${CMAKE_CXX_COMPILER})
  else()
    set(CMAKE_CUDA_HOST_COMPILER $ENV{CUDAHOSTCXX})
  endif()
endif()

if(wanted STREQUAL "off")
  set(QDOT_CUDA_ABSENCE "it was built with QDOT_CUDA=off")
else()
  qdot_find_nvcc()
endif()

if(NOT QDOT_CUDA_ABSENCE)
  # cuda/CMakeLists.txt names the architectures itself.
  set(CMAKE_CUDA_ARCHITECTURES OFF)
  set(CMAKE_CUDA_RUNTIME_LIBRARY Static)
  enable_language(CUDA)
elseif(wanted STREQUAL "on")
  message(FATAL_ERROR "QDOT_CUDA is on, but ${QDOT_CUDA_ABSENCE}. Install CUDA 12.8 or newer, or set CUDACXX.")
else()
  message(STATUS "Building without CUDA: ${QDOT_CUDA_ABSENCE}")
endif()
