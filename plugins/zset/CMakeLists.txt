target_sources(strata_plugins PRIVATE
  ../../comparators/zset/encoding.cc
  ../../comparators/zset/operators.cc
  ../../comparators/zset/sum.cc
  ../layers/file_reader.cc
  ../layers/file_writer.cc
  ../layers/group_cursor.cc
  ../layers/layout.cc
  ../layers/merge.cc
  ../layers/open_file.cc
  ../layers/pending_file.cc
  ../layers/weighted_row.cc
  register.cc
  row_cursor.cc
  zset.cc)
target_sources(strata_sst_adapter PRIVATE ../table/deferred_list.cc)
