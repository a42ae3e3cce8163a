# strata_add_system_tests(intervals_test ...)
