# The libraries that Strata's code needs, RocksDB aside, for links that CMake
# does not make itself. Their list is in strata.mk. Sets STRATA_NEEDED_LIBRARIES
# to the linker's flags, and strata_needs_CFLAGS to the compiler's.

find_package(PkgConfig REQUIRED)

function(strata_read_makefile name result)
  file(STRINGS ${CMAKE_CURRENT_FUNCTION_LIST_DIR}/../strata.mk line REGEX "^${name} := ")
  string(REPLACE "${name} := " "" line "${line}")
  separate_arguments(line)
  set(${result} "${line}" PARENT_SCOPE)
endfunction()

strata_read_makefile(strata_PKGCONFIG_REQUIRES packages)
strata_read_makefile(strata_LDFLAGS others)
pkg_check_modules(strata_needs REQUIRED QUIET ${packages})
set(STRATA_NEEDED_LIBRARIES ${strata_needs_LDFLAGS} ${others})
