add_library(qdot_matrix STATIC digits_form.cc full_rows.cc matrix.cc narrowing.cc product.cc)
target_link_libraries(qdot_matrix PUBLIC qdot_cpu)
