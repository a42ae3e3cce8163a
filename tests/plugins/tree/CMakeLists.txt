# strata_add_system_tests(tree_test ...)
