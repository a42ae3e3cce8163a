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
  using std::filesystem::file_type;
  std::error_code ignored;
  const file_type type = std::filesystem::status(argument, ignored).type();
  if (argument != "-" && type != file_type::fifo &&
      type != file_type::character) {
    return;
  }
  std::ifstream source;
  if (argument != "-") {
    source.open(argument, std::ios::binary);
  }
  std::istream& input = argument == "-" ? std::cin : source;
  path_ = std::filesystem::temp_directory_path() / "strata-stdin-XXXXXX";
  const int descriptor = mkstemp(path_.data());
  is_temporary_ = descriptor >= 0;
  if (is_temporary_) {
    close(descriptor);
    std::ofstream copy(path_, std::ios::binary);
    std::array<char, 65536> buffer{};
    while (copy && input.read(buffer.data(), buffer.size()).gcount() > 0) {
      copy.write(buffer.data(), input.gcount());
    }
    if (copy.flush() && input.eof()) {
      return;
    }
  }
  status_ = rocksdb::Status::IOError("cannot copy " + argument + " to " + path_,
                                     std::strerror(errno));
}

InputFile::~InputFile() {
  if (is_temporary_) {
    unlink(path_.c_str());
  }
}

}  // namespace strata::cli
