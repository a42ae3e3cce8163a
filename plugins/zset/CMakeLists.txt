# target_sources(strata_plugins PRIVATE ...)
