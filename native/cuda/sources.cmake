# The backend's sources, for nvcc and for the simulator.
set(QDOT_CUDA_SOURCES
  cuda_backend.cc device_pairs.cc device_rows.cc device_search.cc device_session.cc device_sparse.cc
  device_test.cc device_vectors.cc driver.cc resident_copy.cc slice_layout.cc workspace.cc
  kernels/profile_launch.cu kernels/rows_launch.cu kernels/search_launch.cu kernels/sparse_launch.cu
  kernels/sum_launch.cu
  runtime/buffer_pool.cc runtime/device.cc runtime/resources.cc)
list(TRANSFORM QDOT_CUDA_SOURCES PREPEND ${CMAKE_CURRENT_LIST_DIR}/)
