# The simulator compiles the same sources, and defines the target itself.
if(QDOT_CUDA_SIMULATOR)
  return()
endif()

if(QDOT_CUDA_ABSENCE)
  add_library(qdot_cuda STATIC not_built.cc)
  target_compile_definitions(qdot_cuda PRIVATE QDOT_CUDA_ABSENCE="${QDOT_CUDA_ABSENCE}")
  target_link_libraries(qdot_cuda PUBLIC qdot_core)
  return()
endif()

include(sources.cmake)
add_library(qdot_cuda STATIC ${QDOT_CUDA_SOURCES})
target_link_libraries(qdot_cuda PUBLIC qdot_core Threads::Threads)
target_include_directories(qdot_cuda SYSTEM PRIVATE ${CMAKE_CUDA_TOOLKIT_INCLUDE_DIRECTORIES})
set_target_properties(qdot_cuda PROPERTIES CUDA_STANDARD 17 CUDA_VISIBILITY_PRESET hidden)

# Machine code for the T4, A100, L4, H100 and both kinds of Blackwell, and PTX for any other GPU from the
# T4 on. The kernels use nothing newer than the T4, so one PTX serves all and the front end runs once.
# The PTX is kept for test/system/cuda-build.test.ts.
set(nvcc_options
  "--generate-code=arch=compute_75,code=[sm_75,sm_80,sm_89,sm_90,sm_100,sm_120,compute_75]"
  --keep --keep-dir=${CMAKE_CURRENT_BINARY_DIR})
target_compile_options(qdot_cuda PRIVATE "$<$<COMPILE_LANGUAGE:CUDA>:${nvcc_options}>")
# These kernels rely on each operation being rounded as written, and nvcc would fuse products into sums.
set_source_files_properties(kernels/sparse_launch.cu PROPERTIES COMPILE_OPTIONS --fmad=false)
