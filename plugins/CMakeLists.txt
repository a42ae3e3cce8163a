add_library(strata_sst_adapter OBJECT
  table/block_cache.cc
  table/compression.cc
  table/counters.cc
  table/entry_writer.cc
  table/envelope.cc
  table/host.cc
  table/key_schema.cc
  table/live_files.cc
  table/logs.cc
  table/named_values.cc
  table/open_table.cc
  table/prefix_check.cc
  table/size_estimates.cc
  table/sst_builder.cc
  table/sst_file.cc
  table/sst_reader.cc
  table/table_files.cc
  table/table_source.cc
  table/verification.cc)
target_link_libraries(strata_sst_adapter PRIVATE strata_rocksdb_internals)

add_library(strata_plugins OBJECT
  database/database_handle.cc
  database/secondary.cc
  layer_file/factory.cc
  layer_file/migrate.cc
  layer_file/options.cc
  layer_file/repair.cc
  layer_file/stored_options.cc
  register.cc)
# RocksDB's option tables address fields by offsetof.
target_compile_options(strata_plugins PRIVATE -Wno-invalid-offsetof
  $<$<NOT:$<BOOL:${ROCKSDB_HAS_RTTI}>>:-fno-rtti>)

foreach(part IN ITEMS strata_sst_adapter strata_plugins)
  target_include_directories(${part} PRIVATE ${PROJECT_SOURCE_DIR}/include)
  target_link_libraries(${part} PRIVATE strata_table_format strata_rocksdb)
endforeach()

add_library(strata SHARED)
add_library(strata_static STATIC)
add_library(strata::strata ALIAS strata)
set_target_properties(strata_static PROPERTIES OUTPUT_NAME strata)
foreach(library IN ITEMS strata strata_static)
  target_include_directories(${library} PUBLIC ${PROJECT_SOURCE_DIR}/include)
  target_link_libraries(${library}
    PUBLIC strata_rocksdb
    PRIVATE strata_table_format strata_sst_adapter strata_plugins)
endforeach()

set(exports ${PROJECT_SOURCE_DIR}/cmake/libstrata.map)
set_target_properties(strata PROPERTIES LINK_DEPENDS ${exports})
target_link_options(strata PRIVATE
  "LINKER:--version-script=${exports}" LINKER:-Bsymbolic-functions)

# A program that knows the plugins only by name must not lose them in linking.
target_link_options(strata INTERFACE LINKER:--no-as-needed)
target_link_options(strata_static INTERFACE LINKER:--undefined=strata_register_plugins)

foreach(system IN LISTS STRATA_SYSTEMS)
  add_subdirectory(${system})
endforeach()
