find_package(Boost REQUIRED)

add_executable(intervals_benchmark
  boost_rtree.cc contenders.cc intervals_benchmark.cc workload.cc)
target_link_libraries(intervals_benchmark PRIVATE
  strata_benchmark_support Boost::headers)
