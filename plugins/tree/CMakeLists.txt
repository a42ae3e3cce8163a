set(format ${PROJECT_SOURCE_DIR}/table_format/tree)
target_sources(strata_plugins PRIVATE
  ${format}/column_format.cc
  ${format}/cursor.cc
  ${format}/directory.cc
  ${format}/filename.cc
  ${format}/key.cc
  ${format}/level.cc
  ${format}/meta.cc
  ${format}/places.cc
  ${format}/snapshot.cc
  ${format}/sort_number.cc
  ${format}/table.cc
  ${format}/table_writer.cc
  ${format}/value.cc
  ${PROJECT_SOURCE_DIR}/comparators/tree/tree_path.cc
  batch.cc
  family.cc
  register.cc
  tables.cc)

# Only this library links libgit2.
pkg_check_modules(libgit2 REQUIRED IMPORTED_TARGET libgit2>=1.5 libcrypto)
add_library(strata_git SHARED
  git/commit.cc
  git/export.cc
  git/import.cc
  git/pack.cc
  git/repository.cc)
add_library(strata::git ALIAS strata_git)
target_include_directories(strata_git PRIVATE ${PROJECT_SOURCE_DIR})
target_compile_definitions(strata_git PRIVATE ZLIB_CONST)
target_link_libraries(strata_git PUBLIC strata PRIVATE
  PkgConfig::libgit2 PkgConfig::codecs
  absl::flat_hash_set absl::statusor absl::str_format)
set_target_properties(strata_git PROPERTIES LINK_DEPENDS ${exports})
target_link_options(strata_git PRIVATE
  "LINKER:--version-script=${exports}")
