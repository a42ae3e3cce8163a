add_executable(zset_benchmark indexes.cc large_file.cc main.cc updates.cc)
target_link_libraries(zset_benchmark PRIVATE
  strata_benchmark_support strata_table_format)
# GCC 12 wrongly sees uninitialized strings in options that are written in place.
target_compile_options(zset_benchmark PRIVATE
  $<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized>)
