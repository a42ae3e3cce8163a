# RocksDB's own test suites and db_stress, unmodified, linked with the installed
# library. This is a project of its own; run.sh builds it.
cmake_minimum_required(VERSION 3.25)
project(rocksdb_suites CXX)

set(ROCKSDB_SOURCE "" CACHE PATH "Debian's source of the installed RocksDB")
set(CMAKE_CXX_STANDARD 17)
find_program(CMAKE_CXX_COMPILER_LAUNCHER ccache)
include(../../cmake/RocksDBDefinitions.cmake)

set(gtest ${ROCKSDB_SOURCE}/third-party/gtest-1.8.1/fused-src)
include_directories(${ROCKSDB_SOURCE} ${ROCKSDB_SOURCE}/include ${gtest})
add_compile_definitions(${STRATA_ROCKSDB_DEFINITIONS} GFLAGS=1)
add_compile_options(-w)
link_libraries(rocksdb gflags snappy z bz2 lz4 zstd pthread)

set(harness
    test_util/mock_time_env.cc test_util/testharness.cc db/db_test_util.cc
    db/db_with_timestamp_test_util.cc monitoring/thread_status_updater_debug.cc
    table/mock_table.cc)
list(TRANSFORM harness PREPEND ${ROCKSDB_SOURCE}/)
add_library(harness STATIC ${harness} ${gtest}/gtest/gtest-all.cc)

file(STRINGS suites.txt suites)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS suites.txt)
foreach(suite IN LISTS suites)
  cmake_path(GET suite FILENAME name)
  add_executable(${name} ${ROCKSDB_SOURCE}/${suite}.cc)
  target_link_libraries(${name} harness)
endforeach()

file(GLOB stress ${ROCKSDB_SOURCE}/db_stress_tool/*.cc)
add_executable(db_stress ${stress})
target_compile_options(db_stress PRIVATE -O1)
target_link_libraries(db_stress harness)
