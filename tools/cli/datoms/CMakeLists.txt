target_sources(strata_command PRIVATE commands.cc json.cc)
