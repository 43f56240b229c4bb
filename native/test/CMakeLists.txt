add_executable(cpu_test cpu_test.cc)
target_link_libraries(cpu_test PRIVATE qdot_cpu)

if(QDOT_CUDA_SIMULATOR)
  add_executable(simulator_test simulator_test.cc)
  target_link_libraries(simulator_test PRIVATE qdot_simulator)
endif()
