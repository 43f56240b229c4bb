add_library(qdot SHARED
  addon.cc arguments.cc backends.cc forms.cc matrix.cc memory.cc product.cc rounded_dots.cc
  rounded_rows.cc search.cc session.cc solver.cc vectors.cc ${CMAKE_JS_SRC})
set_target_properties(qdot PROPERTIES PREFIX "" SUFFIX ".node")
target_include_directories(qdot SYSTEM PRIVATE ${CMAKE_JS_INC})
target_compile_definitions(qdot PRIVATE NAPI_VERSION=8 NAPI_CPP_EXCEPTIONS NODE_ADDON_API_CPP_EXCEPTIONS_ALL)
if(CMAKE_SYSTEM_NAME STREQUAL "Linux")
  # Node unloads an addon when the last worker that used it ends. The CUDA runtime inside has threads and
  # exit handlers that would then point at nothing.
  target_link_options(qdot PRIVATE LINKER:-z,nodelete)
endif()
target_link_libraries(qdot PRIVATE qdot_matrix qdot_search qdot_solver qdot_cuda ${CMAKE_JS_LIB})
target_sources(qdot PRIVATE background.cc blocked_product.cc)
target_link_libraries(qdot PRIVATE qdot_dense)
# In a worker that is being ended any call to Node-API may fail, and JavaScript can no longer take the error.
# This drops such an error, in every function of the addon, where it would otherwise abort the process.
target_compile_definitions(qdot PRIVATE NODE_API_SWALLOW_UNTHROWABLE_EXCEPTIONS)
