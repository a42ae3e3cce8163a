cmake_minimum_required(VERSION 3.25)

find_program(CMAKE_CXX_COMPILER_LAUNCHER ccache)
if(NOT CMAKE_CXX_COMPILER_LAUNCHER)
  set(CMAKE_CXX_COMPILER_LAUNCHER "")
endif()

project(strata VERSION 0.1.0 LANGUAGES CXX)

option(STRATA_TESTS "Build the tests" OFF)
option(STRATA_BENCHMARKS "Build the benchmarks" OFF)
option(STRATA_FUZZERS "Link the fuzz targets with libFuzzer; needs Clang" OFF)
option(STRATA_WERROR "Treat warnings as errors" OFF)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
set(CMAKE_ARCHIVE_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
set(CMAKE_BUILD_RPATH_USE_ORIGIN ON)

# Designated initializers leave fields to their defaults on purpose.
add_compile_options(-Wall -Wextra -Wno-missing-field-initializers
                    -fno-semantic-interposition
                    $<$<BOOL:${STRATA_WERROR}>:-Werror>)
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU AND CMAKE_CXX_COMPILER_VERSION MATCHES "^12\\.")
  # It warns wrongly inside std::string, in C++20 (GCC bug 105329).
  add_compile_options(-Wno-restrict)
endif()

include(cmake/RocksDB.cmake)
find_package(absl REQUIRED)
find_package(hwy REQUIRED)
find_package(BZip2 REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(codecs REQUIRED IMPORTED_TARGET
                  libxxhash liblz4 libzstd snappy zlib)

set(STRATA_SYSTEMS intervals partitions datoms zset tree)

add_subdirectory(table_format)
add_subdirectory(plugins)
add_subdirectory(tools)

if(STRATA_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
if(STRATA_BENCHMARKS)
  add_subdirectory(benchmarks)
endif()
