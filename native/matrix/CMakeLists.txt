add_library(qdot_matrix STATIC narrowing.cc product.cc stored_matrix.cc)
target_link_libraries(qdot_matrix PUBLIC qdot_cpu)
