# strata_add_system_tests(datoms_test ...)
