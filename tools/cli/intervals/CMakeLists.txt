target_sources(strata_command PRIVATE commands.cc load.cc numbers.cc)
