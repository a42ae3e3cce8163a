# add_executable(partitions_benchmark ...), linked with strata_benchmark_support
