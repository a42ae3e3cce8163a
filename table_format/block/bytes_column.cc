#include "table_format/block/bytes_column.h"

namespace strata::block {

void AppendConstantBytesColumn(std::string_view value, Buffer* out) {
  out->AppendVarint(value.size());
  AppendIntegerColumn({}, out);
  out->Append(value);
}

void BytesColumnBuilder::Finish(Buffer* out) {
  // Rows of one length are all equal if the blob equals itself, a row later.
  const std::string_view blob = blob_.view();
  if (shortest_ == longest_ && blob.starts_with(blob.substr(longest_))) {
    AppendConstantBytesColumn(blob.substr(0, longest_), out);
  } else {
    out->AppendVarint(0);
    AppendIntegerColumn(offsets_, out);
    out->Append(blob);
  }
  Clear();
}

void BytesColumnBuilder::Clear() {
  blob_.Clear();
  offsets_.resize(1);
  shortest_ = SIZE_MAX;
  longest_ = 0;
}

void BytesColumn::Parse(size_t count, ByteReader* input) {
  extra_ = input->Varint();
  offsets_.Parse(count + 1, input);
  if (!offsets_.RisesBy(count + 1, 0, UINT32_MAX)) {
    input->Fail();
  }
  blob_ = input->Bytes(offsets_[count]).data();
  input->Bytes(extra_);
}

}  // namespace strata::block
