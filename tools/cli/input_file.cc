#include "tools/cli/input_file.h"

#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstdlib>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <iostream>

namespace strata::cli {

InputFile::InputFile(const std::string& argument) : path_(argument) {
  if (argument != "-") {
    return;
  }
  path_ = std::filesystem::temp_directory_path() / "strata-stdin-XXXXXX";
  const int descriptor = mkstemp(path_.data());
  is_temporary_ = descriptor >= 0;
  if (is_temporary_) {
    close(descriptor);
    std::ofstream copy(path_, std::ios::binary);
    std::array<char, 65536> buffer{};
    while (copy && std::cin.read(buffer.data(), buffer.size()).gcount() > 0) {
      copy.write(buffer.data(), std::cin.gcount());
    }
    if (copy.flush() && !std::cin.bad()) {
      return;
    }
  }
  status_ = rocksdb::Status::IOError("cannot copy standard input to " + path_,
                                     std::strerror(errno));
}

InputFile::~InputFile() {
  if (is_temporary_) {
    unlink(path_.c_str());
  }
}

}  // namespace strata::cli
