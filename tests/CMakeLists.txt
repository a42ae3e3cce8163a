find_package(GTest REQUIRED)
find_package(rapidcheck REQUIRED)
find_package(nlohmann_json REQUIRED)
include(GoogleTest)

# GCC 12 wrongly sees uninitialized strings in options that are written in place.
add_compile_options($<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized>)

function(strata_add_tests name)
  add_executable(${name} ${ARGN})
  target_link_libraries(${name} PRIVATE GTest::gmock GTest::gtest_main)
  gtest_discover_tests(${name} DISCOVERY_MODE PRE_TEST NO_PRETTY_VALUES
    PROPERTIES TIMEOUT 900 ENVIRONMENT RC_PARAMS=seed=1)
endfunction()

strata_add_tests(table_format_test
  table_format/block/columns_test.cc
  table_format/block/vector_search_test.cc
  table_format/layer/block_directory_test.cc
  table_format/layer/damage_test.cc
  table_format/layer/filter_test.cc
  table_format/layer/model_test.cc
  table_format/layer/writer_test.cc)
target_link_libraries(table_format_test PRIVATE strata_table_format rapidcheck)

add_library(strata_test_support STATIC
  support/database.cc
  support/faulty_file_system.cc
  support/plugins.cc
  support/process.cc)
target_include_directories(strata_test_support PUBLIC ${PROJECT_SOURCE_DIR})
target_link_libraries(strata_test_support PUBLIC strata GTest::gtest absl::strings)

add_executable(synced_writer plugins/table/synced_writer.cc)
target_include_directories(synced_writer PRIVATE ${PROJECT_SOURCE_DIR})
target_link_libraries(synced_writer PRIVATE strata_static)

strata_add_tests(plugins_test
  plugins/layer_file/adoption_test.cc
  plugins/layer_file/options_test.cc
  plugins/table/data_test.cc
  plugins/table/entry_test.cc
  plugins/table/faults_test.cc
  plugins/table/io_test.cc
  plugins/table/named_values_test.cc
  plugins/table/operations_test.cc
  plugins/table/twin_test.cc)
target_link_libraries(plugins_test PRIVATE strata_test_support absl::statusor)
target_compile_definitions(plugins_test PRIVATE
  STRATA_SYNCED_WRITER="$<TARGET_FILE:synced_writer>")
add_dependencies(plugins_test synced_writer)

strata_add_tests(tools_test tools/command_test.cc)
target_link_libraries(tools_test PRIVATE strata_test_support nlohmann_json::nlohmann_json)
target_compile_definitions(tools_test PRIVATE
  STRATA_BUILD_DIRECTORY="${PROJECT_BINARY_DIR}"
  STRATA_SOURCE_DIRECTORY="${PROJECT_SOURCE_DIR}")
add_dependencies(tools_test strata_command)

add_library(strata_fuzz_targets STATIC fuzz/layer_targets.cc fuzz/sst_target.cc)
target_include_directories(strata_fuzz_targets PUBLIC ${PROJECT_SOURCE_DIR})
target_link_libraries(strata_fuzz_targets PUBLIC strata_static
  PRIVATE strata_rocksdb_internals absl::status)

strata_add_tests(mutation_test fuzz/mutation_test.cc)
target_link_libraries(mutation_test PRIVATE strata_fuzz_targets)

if(STRATA_FUZZERS)
  foreach(fuzzer IN ITEMS block:kBlock layer_file:kLayerFile sst:kSst)
    string(REPLACE ":" ";" fuzzer ${fuzzer})
    list(POP_FRONT fuzzer name target)
    add_executable(${name}_fuzzer fuzz/fuzzer.cc)
    target_compile_definitions(${name}_fuzzer PRIVATE STRATA_FUZZ_TARGET=${target})
    target_link_libraries(${name}_fuzzer PRIVATE strata_fuzz_targets)
    target_link_options(${name}_fuzzer PRIVATE -fsanitize=fuzzer)
  endforeach()
else()
  # Compiled only, so that it is checked with the rest.
  add_library(fuzzer_entry OBJECT fuzz/fuzzer.cc)
  target_compile_definitions(fuzzer_entry PRIVATE STRATA_FUZZ_TARGET=kBlock)
  target_include_directories(fuzzer_entry PRIVATE ${PROJECT_SOURCE_DIR})
endif()
