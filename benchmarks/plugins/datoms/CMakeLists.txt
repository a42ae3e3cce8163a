# add_executable(datoms_benchmark ...), linked with strata_benchmark_support
