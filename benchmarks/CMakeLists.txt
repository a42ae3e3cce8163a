find_package(benchmark REQUIRED)

add_executable(inner_loops_benchmark table_format/inner_loops_benchmark.cc)
target_link_libraries(inner_loops_benchmark PRIVATE
  strata_table_format benchmark::benchmark)

add_executable(dataset dataset.cc)
target_include_directories(dataset PRIVATE ${PROJECT_SOURCE_DIR})
target_link_libraries(dataset PRIVATE strata_rocksdb absl::strings absl::str_format)
