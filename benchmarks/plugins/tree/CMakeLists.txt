# add_executable(tree_benchmark ...), linked with strata_benchmark_support
