#include "table_format/layer/reader.h"

#include <algorithm>
#include <cstring>
#include <utility>

namespace strata::layer {
namespace {

using block::BlockHandle;
using block::BlockType;
using block::Damaged;

// Allocates `block`, and returns room for `size` bytes in it that are `skew`
// past a multiple of `alignment`.
char* Allocate(size_t size, size_t alignment, size_t skew,
               const Allocator& allocator, Block::Owner* block) {
  *block = Block::Allocate(size + alignment - 1, allocator);
  char* const bytes = (*block)->bytes();
  return bytes +
         ((skew - reinterpret_cast<uintptr_t>(bytes)) & (alignment - 1));
}

absl::Status ParseInto(Block::Owner block, BlockType type,
                       std::string_view payload, uint64_t offset,
                       Block::Owner* result) {
  if (!block->Parse(type, payload)) {
    return Damaged(offset, "malformed block");
  }
  *result = std::move(block);
  return absl::OkStatus();
}

// Answers from the start of a file that has been read already, where it can.
class FileWithStart final : public File {
 public:
  FileWithStart(File* file, std::string_view start)
      : file_(file), start_(start) {}

  absl::Status Read(uint64_t offset, size_t size, char* scratch,
                    std::string_view* result) override {
    if (offset + size > start_.size()) {
      return file_->Read(offset, size, scratch, result);
    }
    *result = start_.substr(offset, size);
    return absl::OkStatus();
  }

 private:
  File* file_;
  std::string_view start_;
};

}  // namespace

absl::Status File::ReadExactly(uint64_t offset, size_t size, char* scratch,
                               std::string_view* result) {
  absl::Status status = Read(offset, size, scratch, result);
  if (status.ok() && result->size() != size) {
    return Damaged(offset, "truncated block");
  }
  return status;
}

absl::StatusOr<Reader> Reader::Open(File* file, uint64_t size) {
  Reader reader;
  reader.size_ = size;
  absl::Status status = reader.ReadHeader(file);
  if (status.ok()) {
    status = reader.ReadTrailer(file);
  }
  if (status.ok() && reader.dictionary_.size != 0) {
    Block::Owner dictionary;
    status = reader.ReadBlock(file, reader.dictionary_, BlockType::kDictionary,
                              &dictionary);
    if (status.ok()) {
      reader.decompressor_ = {reader.header_.codec, dictionary->payload()};
    }
  }
  if (!status.ok()) {
    return status;
  }
  return reader;
}

absl::Status Reader::ReadHeader(File* file) {
  if (size_ < block::kFrameSize) {
    return Damaged(0, "file too short for a header");
  }
  std::array<char, 4096> scratch;
  std::string_view start;
  absl::Status status = file->ReadExactly(
      0, std::min<uint64_t>(size_, scratch.size()), scratch.data(), &start);
  if (!status.ok()) {
    return status;
  }
  const BlockHandle handle{.size = block::ClaimedBlockSize(start)};
  FileWithStart file_with_start(file, start);
  Block::Owner block;
  status = ReadBlock(&file_with_start, handle, BlockType::kHeader, &block);
  if (!status.ok()) {
    return status;
  }
  absl::StatusOr<Header> header = ParseHeader(block->payload());
  if (!header.ok()) {
    return header.status();
  }
  header_ = *std::move(header);
  metadata_bytes_ = handle.size;
  return absl::OkStatus();
}

absl::Status Reader::ReadTrailer(File* file) {
  const auto size = static_cast<uint32_t>(TrailerSize(header_));
  if (size_ - metadata_bytes_ < size) {
    return Damaged(metadata_bytes_, "file too short for a trailer");
  }
  Block::Owner block;
  if (absl::Status status =
          ReadBlock(file, {.offset = size_ - size, .size = size},
                    BlockType::kTrailer, &block);
      !status.ok()) {
    return status;
  }
  const absl::StatusOr<Trailer> trailer =
      ParseTrailer(block->payload(), header_, size_ - size);
  if (!trailer.ok()) {
    return trailer.status();
  }
  blocks_ = trailer->blocks;
  dictionary_ = trailer->dictionary;
  metadata_bytes_ += uint64_t{size} + dictionary_.size;
  for (size_t index = 0; index < header_.columns; ++index) {
    const auto& [rows, value_index, row_index, filter] =
        trailer->columns[index];
    columns_[index] = {
        .rows = rows,
        .is_last = index + 1 == header_.columns,
        .value_index = {value_index, BlockType::kValueIndex, BlockType::kData,
                        rows},
        .row_index = {row_index, BlockType::kRowIndex, BlockType::kData, rows},
        .filter = {filter, BlockType::kFilterIndex, BlockType::kFilter, rows}};
  }
  return absl::OkStatus();
}

absl::Status Reader::ReadBlock(File* file, const BlockHandle& handle,
                               BlockType type, Block::Owner* result,
                               const Allocator& allocator,
                               bool verify_checksum) const {
  if (!Contains(handle)) {
    return Damaged(handle.offset, "block beyond the end of the file");
  }
  // A block that cannot be compressed is read to where it will stay.
  const bool in_place =
      type != BlockType::kData || header_.codec == block::Codec::kNone;
  Block::Owner block;
  std::array<char, 16384> on_stack;
  char* scratch = on_stack.data();
  if (in_place || handle.size > on_stack.size()) {
    scratch = Allocate(handle.size, header_.alignment, 0, allocator, &block);
  }
  std::string_view stored;
  absl::Status status =
      file->ReadExactly(handle.offset, handle.size, scratch, &stored);
  if (!status.ok()) {
    return status;
  }
  if (in_place && stored.data() != scratch && !stored.empty()) {
    std::memcpy(scratch, stored.data(), stored.size());
    stored = {scratch, stored.size()};
  }
  block::Frame frame;
  status = OpenFrame(stored, handle.offset, type, verify_checksum, &frame);
  if (!status.ok()) {
    return status;
  }
  if (frame.codec != block::Codec::kNone &&
      (in_place || frame.codec != header_.codec)) {
    return Damaged(handle.offset, "block with the wrong codec");
  }
  std::string_view payload = frame.bytes;
  if (!in_place) {
    Block::Owner plain;
    char* const bytes = Allocate(frame.payload_size, header_.alignment,
                                 block::kFrameSize, allocator, &plain);
    if (frame.codec == block::Codec::kNone) {
      std::memcpy(bytes, frame.bytes.data(), frame.payload_size);
    } else if (!decompressor_.Decompress(frame.codec, frame.bytes,
                                         {bytes, frame.payload_size})) {
      return Damaged(handle.offset, "block that does not decompress");
    }
    payload = {bytes, frame.payload_size};
    block = std::move(plain);
  }
  return ParseInto(std::move(block), type, payload, handle.offset, result);
}

absl::Status Reader::OpenInPlace(std::string_view stored, uint64_t offset,
                                 Block::Owner* result) {
  block::Frame frame;
  if (absl::Status status = OpenFrame(stored, offset, BlockType::kData,
                                      /*verify_checksum=*/true, &frame);
      !status.ok()) {
    return status;
  }
  return frame.codec != block::Codec::kNone
             ? Damaged(offset, "block with the wrong codec")
             : ParseInto(Block::Allocate(0, {}), BlockType::kData, frame.bytes,
                         offset, result);
}

absl::Status FileSource::Load(const BlockRequest& request, BlockRef* ref) {
  auto* found =
      std::find_if(recent_.begin(), recent_.end(), [&](const Recent& recent) {
        return recent.block != nullptr &&
               recent.offset == request.handle.offset;
      });
  if (found == recent_.end()) {
    Block::Owner block;
    absl::Status status =
        reader_->ReadBlock(file_, request.handle, request.type, &block);
    if (!status.ok() || request.type == BlockType::kData) {
      ref->Reset(std::move(block));
      return status;
    }
    *--found = {request.handle.offset, std::move(block)};
  }
  std::rotate(recent_.begin(), found, found + 1);
  auto* const holder = new std::shared_ptr<Block>(recent_.front().block);
  const auto release = [](void* held, void* /*unused*/) {
    delete static_cast<std::shared_ptr<Block>*>(held);
  };
  ref->Reset(holder->get(), {release, holder, nullptr});
  return absl::OkStatus();
}

}  // namespace strata::layer
