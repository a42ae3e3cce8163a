find_package(CLI11 REQUIRED)
find_package(nlohmann_json REQUIRED)

add_library(strata_preload MODULE preload.cc)
target_include_directories(strata_preload PRIVATE ${PROJECT_SOURCE_DIR})
target_link_libraries(strata_preload PRIVATE
  strata strata_rocksdb_internals ${CMAKE_DL_LIBS})
set(exports ${PROJECT_SOURCE_DIR}/cmake/libstrata_preload.map)
set_target_properties(strata_preload PROPERTIES LINK_DEPENDS ${exports})
target_link_options(strata_preload PRIVATE "LINKER:--version-script=${exports}")

add_executable(strata_command
  cli/inspect.cc
  cli/input_file.cc
  cli/main.cc
  cli/output.cc
  cli/rewrite.cc
  cli/run.cc
  cli/verify.cc)
set_target_properties(strata_command PROPERTIES OUTPUT_NAME strata)
target_include_directories(strata_command PRIVATE ${PROJECT_SOURCE_DIR})
target_compile_definitions(strata_command PRIVATE STRATA_VERSION="${PROJECT_VERSION}")
target_link_libraries(strata_command PRIVATE
  strata CLI11::CLI11 nlohmann_json::nlohmann_json)
add_dependencies(strata_command strata_preload)
