set(forest ${PROJECT_SOURCE_DIR}/table_format/forest)
target_sources(strata_table_format PRIVATE
  ${forest}/curve.cc
  ${forest}/leaves.cc
  ${forest}/pivot_tree.cc
  ${forest}/staged_boxes.cc)

target_sources(strata_sst_adapter PRIVATE ../table/staging.cc)

target_sources(strata_plugins PRIVATE
  ../table/factory.cc
  ../table/option_types.cc
  hit_iterator.cc
  index.cc
  register.cc
  schema.cc
  tracked_ids.cc)
