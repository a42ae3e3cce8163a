# add_executable(intervals_benchmark ...), linked with strata_benchmark_support
