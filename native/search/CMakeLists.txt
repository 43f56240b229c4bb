add_library(qdot_search STATIC
  codes_form.cc cosine.cc host_sources.cc inputs.cc kernels.cc narrow_query.cc origin.cc scorer.cc search.cc shortlist.cc
  simd/elements_portable.cc simd/scan_portable.cc)
target_link_libraries(qdot_search PUBLIC qdot_matrix)
# Otherwise each square root is a call that may set errno, and none is a vector instruction.
target_compile_options(qdot_search PRIVATE -fno-math-errno)
add_kernels(qdot_search avx2 simd/elements_avx2.cc simd/scan_avx2.cc)
add_kernels(qdot_search avx512 simd/elements_avx512.cc simd/scan_avx512.cc)
add_kernels(qdot_search avx512Vnni simd/scan_vnni.cc)
add_kernels(qdot_search arm64Dot simd/scan_arm_dot.cc)
