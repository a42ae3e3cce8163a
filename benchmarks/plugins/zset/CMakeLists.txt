# add_executable(zset_benchmark ...), linked with strata_benchmark_support
