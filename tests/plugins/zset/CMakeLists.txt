strata_add_system_tests(zset_test
  ../layers/command_test.cc
  ../layers/cursor_test.cc
  ../layers/faults_test.cc
  ../layers/huge_file_test.cc
  ../layers/merge_test.cc
  join_test.cc
  zset_test.cc)
