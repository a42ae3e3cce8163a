add_library(strata_sst_adapter OBJECT
  table/block_cache.cc
  table/compression.cc
  table/counters.cc
  table/deferred_list.cc
  table/entry_writer.cc
  table/envelope.cc
  table/family_handle.cc
  table/host/api.cc
  table/key_schema.cc
  table/live_files.cc
  table/logs.cc
  table/lone_sst.cc
  table/named_values.cc
  table/open_table.cc
  table/prefix_check.cc
  table/size_estimates.cc
  table/sst_builder.cc
  table/sst_file.cc
  table/sst_reader.cc
  table/staging.cc
  table/table_source.cc
  table/verification.cc)
target_link_libraries(strata_sst_adapter PRIVATE strata_rocksdb_internals)

add_library(strata_plugins OBJECT
  database/database_handle.cc
  database/secondary.cc
  database/store_defaults.cc
  database/stored_options.cc
  datoms/excision.cc
  datoms/families.cc
  datoms/index_iterator.cc
  datoms/index_writer.cc
  datoms/log_record.cc
  datoms/lookup.cc
  datoms/open.cc
  datoms/recovery.cc
  datoms/schema.cc
  datoms/snapshot.cc
  datoms/store.cc
  datoms/temporary_ids.cc
  datoms/transactor.cc
  datoms/view.cc
  intervals/hit_iterator.cc
  intervals/index.cc
  intervals/replay.cc
  intervals/schema.cc
  intervals/tracked_ids.cc
  layer_file/bare_families.cc
  layer_file/factory.cc
  layer_file/migrate.cc
  layer_file/options.cc
  layer_file/repair.cc
  layers/cursor_source.cc
  layers/file_reader.cc
  layers/file_writer.cc
  layers/group_cursor.cc
  layers/layout.cc
  layers/merge.cc
  layers/open_file.cc
  layers/pending_file.cc
  layers/table_files.cc
  layers/weighted_row.cc
  partitions/catalog.cc
  partitions/collection.cc
  partitions/collection_changes.cc
  partitions/copy.cc
  partitions/families.cc
  partitions/feed.cc
  partitions/judges.cc
  partitions/lineage.cc
  partitions/open.cc
  partitions/pending.cc
  partitions/reclaimer.cc
  partitions/records.cc
  partitions/scan.cc
  partitions/snapshot.cc
  partitions/store.cc
  partitions/versions.cc
  partitions/view.cc
  register.cc
  table/factory.cc
  table/option_types.cc
  tree/batch.cc
  tree/family.cc
  tree/tables.cc
  zset/row_cursor.cc
  zset/zset.cc)
# RocksDB's option tables address fields by offsetof.
target_compile_options(strata_plugins PRIVATE -Wno-invalid-offsetof ${STRATA_RTTI_OPTION})

foreach(part IN ITEMS strata_sst_adapter strata_plugins)
  target_include_directories(${part} PRIVATE ${PROJECT_SOURCE_DIR}/include)
  target_link_libraries(${part} PRIVATE strata_table_format strata_rocksdb)
endforeach()

add_library(strata SHARED table/host/shared/second_copy.cc)
# It runs before the linkage table is filled in, or any sanitizer has started.
set_source_files_properties(table/host/shared/second_copy.cc PROPERTIES
  COMPILE_OPTIONS "-fno-plt;-fno-builtin;-fno-sanitize=all")
add_library(strata_static STATIC)
add_library(strata::strata ALIAS strata)
add_library(strata::static ALIAS strata_static)
set_target_properties(strata_static PROPERTIES OUTPUT_NAME strata EXPORT_NAME static)
set(parts strata_table_format strata_tree_format strata_comparators
          strata_sst_adapter strata_plugins)
foreach(library IN ITEMS strata strata_static)
  target_include_directories(${library} PUBLIC
    $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
  target_compile_features(${library} PUBLIC cxx_std_20)
  target_link_libraries(${library} PUBLIC strata_rocksdb PRIVATE
    "$<BUILD_INTERFACE:${parts};absl::time>")
endforeach()
target_link_libraries(strata_static INTERFACE
  "$<INSTALL_INTERFACE:${STRATA_NEEDED_LIBRARIES}>")

# Gives a shared library its version, and hides all but Strata's own names.
function(strata_export_names library)
  set(exports ${PROJECT_SOURCE_DIR}/cmake/libstrata.map)
  set_target_properties(${library} PROPERTIES LINK_DEPENDS ${exports}
    VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})
  target_link_options(${library} PRIVATE
    "LINKER:--version-script=${exports}" LINKER:-Bsymbolic-functions)
endfunction()
strata_export_names(strata)

target_link_options(strata INTERFACE ${STRATA_KEEP_SHARED})
target_link_options(strata_static INTERFACE ${STRATA_KEEP_STATIC})

if(STRATA_GIT)
  add_subdirectory(tree/git)
endif()
