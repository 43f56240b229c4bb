add_library(qdot_solver STATIC derived.cc host_workspace.cc iteration.cc survey.cc)
target_link_libraries(qdot_solver PUBLIC qdot_sparse)
