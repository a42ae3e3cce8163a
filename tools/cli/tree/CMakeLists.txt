target_sources(strata_command PRIVATE
  commands.cc git_commands.cc load.cc open_tables.cc type_guess.cc)
target_link_libraries(strata_command PRIVATE strata_git absl::str_format)
