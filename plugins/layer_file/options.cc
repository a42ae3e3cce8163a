#include "plugins/layer_file/options.h"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <memory>
#include <vector>

#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "plugins/table/sst.h"
#include "rocksdb/convenience.h"
#include "rocksdb/filter_policy.h"
#include "strata/maintenance.h"
#include "table_format/layer/ribbon_filter.h"

namespace strata {
namespace {

using rocksdb::BlockBasedTableOptions;
using rocksdb::ConfigOptions;
using rocksdb::OptionType;
using rocksdb::OptionTypeFlags;
using rocksdb::OptionTypeInfo;
using rocksdb::Status;

OptionTypeInfo Fixed(size_t offset, OptionType type) {
  return {static_cast<int>(offset), type};
}

OptionTypeInfo Mutable(size_t offset, OptionType type) {
  return {static_cast<int>(offset), type,
          rocksdb::OptionVerificationType::kNormal, OptionTypeFlags::kMutable};
}

Status ParseBlockBased(const ConfigOptions& config, const std::string& /*name*/,
                       const std::string& text, void* field) {
  auto* const options = static_cast<BlockBasedTableOptions*>(field);
  return rocksdb::GetBlockBasedTableOptionsFromString(config, *options, text,
                                                      options);
}

Status WriteBlockBased(const ConfigOptions& config, const std::string& /*name*/,
                       const void* field, std::string* text) {
  const std::unique_ptr<rocksdb::TableFactory> factory(
      rocksdb::NewBlockBasedTableFactory(
          *static_cast<const BlockBasedTableOptions*>(field)));
  ConfigOptions nested = config;
  nested.delimiter = ";";
  Status status = factory->GetOptionString(nested, text);
  *text = "{" + *text + "}";
  return status;
}

// A built-in policy's id is like "bloomfilter:10:false".
int FilterBitsOf(const rocksdb::FilterPolicy* policy) {
  if (policy == nullptr) {
    return 0;
  }
  const std::vector<std::string> parts = absl::StrSplit(policy->GetId(), ':');
  double bits = 0;
  if (parts.size() < 2 || !absl::SimpleAtod(parts[1], &bits)) {
    return LayerFileOptions().filter_bits;
  }
  return bits < 0.5
             ? 0
             : static_cast<int>(std::lround(std::clamp<double>(
                   bits, layer::kLeastFilterBits, layer::kMostFilterBits)));
}

}  // namespace

namespace layer_file {

const OptionTypes& TypesOfOptions() {
  using Options = LayerFileOptions;
  static const auto* const kTypes = new OptionTypes{
      {"columns", Mutable(offsetof(Options, columns), OptionType::kInt)},
      {"prefix_length",
       Mutable(offsetof(Options, prefix_length), OptionType::kSizeT)},
      {"block_size",
       Mutable(offsetof(Options, block_size), OptionType::kSizeT)},
      {"filter_bits",
       Mutable(offsetof(Options, filter_bits), OptionType::kInt)},
      {"whole_key_filtering",
       Fixed(offsetof(Options, whole_key_filtering), OptionType::kBoolean)},
      {"prefix_filtering",
       Fixed(offsetof(Options, prefix_filtering), OptionType::kBoolean)},
      {"filter_any_comparator",
       Fixed(offsetof(Options, filter_any_comparator), OptionType::kBoolean)},
      {"no_block_cache",
       Fixed(offsetof(Options, no_block_cache), OptionType::kBoolean)},
      {"cache_index_and_filter_blocks",
       Fixed(offsetof(Options, cache_index_and_filter_blocks),
             OptionType::kBoolean)},
      {"max_auto_readahead_size",
       Fixed(offsetof(Options, max_auto_readahead_size), OptionType::kSizeT)},
      {"write_block_based",
       Mutable(offsetof(Options, write_block_based), OptionType::kBoolean)},
      {"block_based",
       OptionTypeInfo(offsetof(Options, block_based), OptionType::kUnknown,
                      rocksdb::OptionVerificationType::kNormal,
                      OptionTypeFlags::kCompareNever)
           .SetParseFunc(ParseBlockBased)
           .SetSerializeFunc(WriteBlockBased)},
  };
  return *kTypes;
}

bool IsWholeNumber(const std::string& text) {
  const size_t end = text.find_first_not_of("0123456789");
  if (end == std::string::npos) {
    return !text.empty();
  }
  // More digits than this could overflow with the suffix.
  constexpr size_t kMostDigits = 7;
  return end > 0 && end <= kMostDigits && end + 1 == text.size() &&
         absl::StrContains("kKmMgGtT", text[end]);
}

BlockBasedTableOptions BlockBasedOptions(const LayerFileOptions& options) {
  BlockBasedTableOptions result = options.block_based;
  if (options.block_cache != nullptr) {
    result.block_cache = options.block_cache;
  }
  result.no_block_cache = options.no_block_cache;
  result.cache_index_and_filter_blocks = options.cache_index_and_filter_blocks;
  return result;
}

}  // namespace layer_file

LayerFileOptions LayerFileOptionsLike(
    const BlockBasedTableOptions& block_based) {
  LayerFileOptions options;
  options.block_size = std::clamp(block_based.block_size, table::kSmallestBlock,
                                  table::kLargestBlock);
  options.filter_bits = FilterBitsOf(block_based.filter_policy.get());
  options.whole_key_filtering = block_based.whole_key_filtering;
  // Whoever set a policy has accepted both of these already.
  options.prefix_filtering = options.filter_bits != 0;
  options.filter_any_comparator = options.filter_bits != 0;
  options.block_cache = block_based.block_cache;
  options.no_block_cache = block_based.no_block_cache;
  options.cache_index_and_filter_blocks =
      block_based.cache_index_and_filter_blocks;
  options.max_auto_readahead_size =
      std::min(block_based.max_auto_readahead_size, table::kLargestBlock);
  options.block_based = block_based;
  return options;
}

Status GetLayerFileOptionsFromString(const LayerFileOptions& base,
                                     const std::string& changes,
                                     LayerFileOptions* result) {
  std::unordered_map<std::string, std::string> map;
  Status status = rocksdb::StringToMap(changes, &map);
  const std::unique_ptr<rocksdb::TableFactory> factory(
      NewLayerFileFactory(base));
  if (status.ok()) {
    ConfigOptions config;
    config.input_strings_escaped = false;
    config.ignore_unsupported_options = false;
    status = factory->ConfigureFromMap(config, map);
  }
  if (status.ok()) {
    *result = *factory->GetOptions<LayerFileOptions>();
  }
  return status;
}

Status ParseTable(const std::string& table, TableFormat* format,
                  std::string* options) {
  std::unordered_map<std::string, std::string> map = {{"id", table}};
  if (absl::StrContains(table, '=')) {
    map.clear();
    if (Status status = rocksdb::StringToMap(table, &map); !status.ok()) {
      return status;
    }
  }
  const std::string name = map["id"];
  map.erase("id");
  options->clear();
  for (const auto& [option, value] : map) {
    absl::StrAppend(options, option, "={", value, "};");
  }
  if (name == TableFormatName(TableFormat::kLayerFile)) {
    *format = TableFormat::kLayerFile;
    LayerFileOptions checked;
    return GetLayerFileOptionsFromString({}, *options, &checked);
  }
  if (name == TableFormatName(TableFormat::kBlockBased)) {
    *format = TableFormat::kBlockBased;
    BlockBasedTableOptions checked;
    return rocksdb::GetBlockBasedTableOptionsFromString({}, *options, &checked);
  }
  return Status::InvalidArgument(
      "\"" + table +
      "\" is not LayerFile, BlockBasedTable, or an option string with "
      "one of them as its id, like \"id=LayerFile;columns=2\"");
}

}  // namespace strata
