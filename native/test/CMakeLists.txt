add_executable(cpu_test cpu_test.cc)
target_link_libraries(cpu_test PRIVATE qdot_cpu)
