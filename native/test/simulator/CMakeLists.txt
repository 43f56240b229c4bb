add_library(qdot_simulator STATIC
  block.cc devices.cc fiber.cc launch.cc machine.cc memory.cc streams.cc transfers.cc)
target_include_directories(qdot_simulator PUBLIC include ${PROJECT_SOURCE_DIR})
target_link_libraries(qdot_simulator PUBLIC Threads::Threads)
# shared_memory.ld needs a section for each variable.
target_compile_options(qdot_simulator INTERFACE -fdata-sections -Wno-unknown-pragmas)
target_link_options(qdot_simulator INTERFACE "LINKER:-T,${CMAKE_CURRENT_SOURCE_DIR}/shared_memory.ld")

include(${PROJECT_SOURCE_DIR}/cuda/sources.cmake)
set_source_files_properties(${QDOT_CUDA_SOURCES} PROPERTIES LANGUAGE CXX)
add_library(qdot_cuda STATIC ${QDOT_CUDA_SOURCES})
target_link_libraries(qdot_cuda PUBLIC qdot_core PRIVATE qdot_simulator)
