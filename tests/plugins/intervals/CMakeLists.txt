strata_add_system_tests(intervals_test
  ../../table_format/forest/forest_test.cc
  ../../tools/intervals_test.cc
  index_test.cc
  model_test.cc
  moves_test.cc
  table_test.cc)
