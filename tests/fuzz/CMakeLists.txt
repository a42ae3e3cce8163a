add_library(strata_fuzz_targets STATIC
  layer_targets.cc sst_target.cc tree_targets.cc)
target_include_directories(strata_fuzz_targets PUBLIC ${PROJECT_SOURCE_DIR})
target_link_libraries(strata_fuzz_targets PUBLIC strata_static
  PRIVATE strata_rocksdb_internals absl::statusor absl::str_format)

strata_add_tests(mutation_test mutation_test.cc)
target_link_libraries(mutation_test PRIVATE strata_fuzz_targets)

if(STRATA_FUZZERS)
  foreach(fuzzer IN ITEMS block:kBlock layer_file:kLayerFile sst:kSst
                          tree_row:kTreeRow tree:kTree)
    string(REPLACE ":" ";" fuzzer ${fuzzer})
    list(POP_FRONT fuzzer name target)
    add_executable(${name}_fuzzer fuzzer.cc)
    target_compile_definitions(${name}_fuzzer PRIVATE STRATA_FUZZ_TARGET=${target})
    target_link_libraries(${name}_fuzzer PRIVATE strata_fuzz_targets)
    target_link_options(${name}_fuzzer PRIVATE -fsanitize=fuzzer)
  endforeach()
else()
  # Compiled only, so that it is checked with the rest.
  add_library(fuzzer_entry OBJECT fuzzer.cc)
  target_compile_definitions(fuzzer_entry PRIVATE STRATA_FUZZ_TARGET=kBlock)
  target_include_directories(fuzzer_entry PRIVATE ${PROJECT_SOURCE_DIR})
endif()
