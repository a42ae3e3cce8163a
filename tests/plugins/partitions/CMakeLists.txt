# strata_add_system_tests(partitions_test ...)
