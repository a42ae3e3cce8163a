#include "table_format/block/field_columns.h"

#include <string>

#include "absl/container/flat_hash_map.h"
#include "table_format/block/partition_point.h"

namespace strata::block {
namespace {

// HeadOf(text, 0), without a branch.
uint64_t HeadWithSlack(std::string_view text) {
  const size_t half_bits = 4 * std::min<size_t>(text.size(), 8);
  return __builtin_bswap64(Load<uint64_t>(text.data())) &
         ~(UINT64_MAX >> half_bits >> half_bits);
}

}  // namespace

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

// Everything is read before anything is written, since a load may have to wait
// for the stores before it. Columns that are not there have no width.
void FieldColumns::AppendKey(size_t row, Buffer* out) const {
  constexpr size_t kAll = KeyFields::kMostIntegers;
  const std::array<uint8_t, kAll> widths = widths_;
  std::array<uint64_t, kAll> words;
#pragma GCC unroll 4
  for (size_t field = 0; field < kAll; ++field) {
    words[field] = __builtin_bswap64(integers_[field][row]
                                     << (64 - 8 * widths[field]) % 64);
  }
  const std::string_view rest = rests_[places_[row]];
  const size_t missing = missing_[row];
  const size_t before = out->size();
  char* const key = out->Reserve(8 * kAll + rest.size() + kShortCopy);
  size_t size = 0;
#pragma GCC unroll 4
  for (size_t field = 0; field < kAll; ++field) {
    Store(key + size, words[field]);
    size += widths[field];
  }
  size -= missing;
  CopyWithSlack(key + size, rest.data(), rest.size());
  out->Resize(before + size + rest.size());
}

bool FieldColumns::Matches(const KeyFields& fields) const {
  bool matches = fields.integers() == integer_count_;
  for (size_t field = 0; matches && field < integer_count_; ++field) {
    matches = fields.width(field) == widths_[field];
  }
  return matches;
}

// A key, taken apart once for the comparisons of a search.
struct FieldColumns::Sought {
  Sought(const KeyFields& fields, std::string_view key)
      : fields(fields), rest(fields.Rest(key)), missing(fields.Missing(key)) {
    for (size_t field = 0; field < fields.integers(); ++field) {
      integers[field] = fields.Integer(key, field);
    }
  }

  const KeyFields& fields;
  std::array<uint64_t, KeyFields::kMostIntegers> integers{};
  std::string_view rest;
  size_t missing;
};

int FieldColumns::Compare(size_t row, const Sought& key) const {
  for (size_t step = 0; step <= integer_count_; ++step) {
    const size_t field = key.fields.order(step);
    if (field == KeyFields::kRest) {
      if (const int order = block::Compare(rests_[places_[row]], key.rest);
          order != 0) {
        return order;
      }
    } else if (const uint64_t ours = integers_[field][row];
               ours != key.integers[field]) {
      return ours < key.integers[field] ? -1 : 1;
    }
  }
  return static_cast<int>(key.missing) - static_cast<int>(missing_[row]);
}

// Narrows the rows by one field after another, as integers; the rest by its
// first eight bytes. Whole keys are compared only among the rows that are left.
[[gnu::flatten]] size_t FieldColumns::LowerBound(size_t begin, size_t end,
                                                 const KeyFields& fields,
                                                 std::string_view key,
                                                 bool* is_equal) const {
  const Sought sought(fields, key);
  int order = 1;
  // Returns false once `begin` is the answer.
  const auto narrow = [&](const auto& number_in, uint64_t wanted) {
    if (number_in(begin) < wanted) {
      begin = PartitionPointByQuarters(
          begin, end, [&](size_t row) { return number_in(row) < wanted; });
    } else if (number_in(end - 1) == wanted) {
      return true;
    }
    if (order = begin < end ? Compare(begin, sought) : 1; order >= 0) {
      return false;
    }
    end = PartitionPointByQuarters(
        begin, end, [&](size_t row) { return number_in(row) <= wanted; });
    return begin < end;
  };
  bool is_open = begin < end;
  size_t step = 0;
  for (; is_open && fields.order(step) != KeyFields::kRest; ++step) {
    const size_t field = fields.order(step);
    is_open =
        narrow([column = integers_[field]](size_t row) { return column[row]; },
               sought.integers[field]);
  }
  is_open = is_open && rests_.WithRows([&](const auto& rests) {
    return narrow([&rests, places = places_](
                      size_t row) { return HeadWithSlack(rests[places[row]]); },
                  HeadOf(sought.rest, 0));
  });
  if (is_open) {
    begin = PartitionPoint(
        begin, end, [&](size_t row) { return Compare(row, sought) < 0; });
    order = begin < end ? Compare(begin, sought) : 1;
  }
  *is_equal = order == 0;
  return begin;
}

}  // namespace strata::block
