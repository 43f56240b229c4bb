add_library(qdot_sparse STATIC product.cc slices.cc)
target_link_libraries(qdot_sparse PUBLIC qdot_matrix)
