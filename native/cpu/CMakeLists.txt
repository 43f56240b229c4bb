add_library(qdot_cpu STATIC
  bin_counter.cc block_summer.cc cpu_backend.cc exact_dot.cc instruction_sets.cc thread_pool.cc
  cpu_session.cc rounded_dot.cc row_dots.cc vectors.cc
  simd/anchored_portable.cc simd/kernels_portable.cc simd/sparse_portable.cc)
target_link_libraries(qdot_cpu PUBLIC qdot_core Threads::Threads)
target_compile_definitions(qdot_cpu PRIVATE ${kernel_definitions})
add_kernels(qdot_cpu avx2 simd/anchored_avx2.cc simd/kernels_avx2.cc simd/sparse_avx2.cc)
add_kernels(qdot_cpu avx512 simd/anchored_avx512.cc simd/kernels_avx512.cc simd/sparse_avx512.cc)
