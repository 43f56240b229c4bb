# The simulator compiles the same sources, and defines the target itself.
if(QDOT_CUDA_SIMULATOR)
  return()
endif()

add_library(qdot_cuda STATIC not_built.cc)
target_compile_definitions(qdot_cuda PRIVATE QDOT_CUDA_ABSENCE="nvcc was not found")
target_link_libraries(qdot_cuda PUBLIC qdot_core)
