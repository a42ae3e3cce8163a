target_sources(strata_plugins PRIVATE
  ${PROJECT_SOURCE_DIR}/comparators/datoms/key.cc
  ${PROJECT_SOURCE_DIR}/comparators/datoms/value.cc
  ${PROJECT_SOURCE_DIR}/comparators/datoms/value_text.cc
  excision.cc
  families.cc
  index_iterator.cc
  index_writer.cc
  log_record.cc
  lookup.cc
  open.cc
  recovery.cc
  register.cc
  schema.cc
  snapshot.cc
  store.cc
  temporary_ids.cc
  transactor.cc
  view.cc)
target_link_libraries(strata_plugins PRIVATE absl::time)
