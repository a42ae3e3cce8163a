# strata_add_system_tests(zset_test ...)
