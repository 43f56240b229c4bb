add_library(qdot_dense STATIC blocked_product.cc rows.cc)
target_link_libraries(qdot_dense PUBLIC qdot_sparse)
