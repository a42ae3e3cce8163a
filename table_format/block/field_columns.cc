#include "table_format/block/field_columns.h"

#include <string>

#include "absl/container/flat_hash_map.h"

namespace strata::block {

struct FieldColumnsBuilder::Places {
  absl::flat_hash_map<std::string, uint32_t> by_rest;
};

FieldColumnsBuilder::FieldColumnsBuilder(const KeyFields& fields)
    : fields_(fields), known_(std::make_unique<Places>()) {}

FieldColumnsBuilder::~FieldColumnsBuilder() = default;

uint64_t FieldColumnsBuilder::PlaceOf(std::string_view rest) {
  if (rests_.rows() != 0 && rests_[places_.back()] == rest) {
    return places_.back();
  }
  const auto [entry, is_new] = known_->by_rest.try_emplace(
      absl::string_view(rest.data(), rest.size()), rests_.rows());
  if (is_new) {
    rests_.Add(rest);
  }
  return entry->second;
}

void FieldColumnsBuilder::Add(std::string_view key) {
  for (size_t field = 0; field < integers(); ++field) {
    integers_[field].Add(fields_.Integer(key, field));
  }
  missing_.Add(fields_.Missing(key));
  places_.Add(PlaceOf(fields_.Rest(key)));
}

size_t FieldColumnsBuilder::BoundWith(std::string_view key) const {
  constexpr size_t kWidthsAndCount = KeyFields::kMostIntegers + 3;
  size_t bound = kWidthsAndCount + missing_.BoundWith(fields_.Missing(key)) +
                 rests_.BoundWith(fields_.Rest(key).size()) +
                 places_.BoundWith(rests_.rows());
  for (size_t field = 0; field < integers(); ++field) {
    bound += integers_[field].BoundWith(fields_.Integer(key, field));
  }
  return bound;
}

void FieldColumnsBuilder::Finish(Buffer* out) {
  for (size_t field = 0; field < integers(); ++field) {
    out->AppendFixed<uint8_t>(fields_.width(field));
    integers_[field].Finish(out);
  }
  missing_.Finish(out);
  const size_t distinct = rests_.rows();
  out->AppendVarint(distinct);
  rests_.Finish(out);
  places_.Finish(out);
  known_->by_rest.clear();
  known_->by_rest.reserve(distinct);
}

FieldColumns::Sought::Sought(const KeyFields& fields, std::string_view key)
    : fields(fields), rest(fields.Rest(key)), missing(fields.Missing(key)) {
  for (size_t field = 0; field < fields.integers(); ++field) {
    integers[field] = fields.Integer(key, field);
  }
}

void FieldColumns::Parse(size_t count, size_t integers, ByteReader* input) {
  if (integers > KeyFields::kMostIntegers) {
    return input->Fail();
  }
  integer_count_ = integers;
  size_t integer_bytes = 0;
  for (size_t field = 0; field < integers; ++field) {
    widths_[field] = input->Fixed<uint8_t>();
    if (widths_[field] < 1 || widths_[field] > 8) {
      return input->Fail();
    }
    integer_bytes += widths_[field];
    integers_[field].Parse(count, input);
  }
  missing_.Parse(count, input);
  const uint64_t distinct = input->Varint();
  if (distinct == 0 || distinct > count) {
    return input->Fail();
  }
  rests_.Parse(distinct, input);
  places_.Parse(count, input);
  if (!missing_.AtMost(count, integer_bytes) ||
      !places_.AtMost(count, distinct - 1)) {
    input->Fail();
  }
}

void FieldColumns::AppendKey(size_t row, Buffer* out) const {
  char* const key = out->Reserve(8 * KeyFields::kMostIntegers);
  size_t size = 0;
  for (size_t field = 0; field < integer_count_; ++field) {
    const uint64_t integer = integers_[field][row];
    Store(key + size, __builtin_bswap64(integer << (64 - 8 * widths_[field])));
    size += widths_[field];
  }
  out->Resize(out->size() + size - missing_[row]);
  out->Append(rests_[places_[row]]);
}

bool FieldColumns::Matches(const KeyFields& fields) const {
  bool matches = fields.integers() == integer_count_;
  for (size_t field = 0; matches && field < integer_count_; ++field) {
    matches = fields.width(field) == widths_[field];
  }
  return matches;
}

}  // namespace strata::block
