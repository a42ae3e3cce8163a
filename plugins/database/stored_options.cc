#include "plugins/database/stored_options.h"

#include <map>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "rocksdb/comparator.h"
#include "rocksdb/convenience.h"
#include "rocksdb/env.h"
#include "rocksdb/utilities/options_type.h"
#include "rocksdb/utilities/options_util.h"

namespace strata::database {
namespace {

using rocksdb::Status;
using Section = std::map<std::string, std::string>;

// What the file says, which RocksDB's loader does not keep. The first section
// has the database's options; each later one, a family's and its table's.
std::vector<Section> ReadSections(const std::string& text) {
  std::vector<Section> sections(1);
  for (absl::string_view line : absl::StrSplit(text, '\n')) {
    line = absl::StripAsciiWhitespace(line);
    if (absl::StartsWith(line, "[CFOptions")) {
      sections.emplace_back();
    } else if (absl::ConsumePrefix(&line, "[TableOptions/")) {
      sections.back()["table_factory"] =
          std::string(line.substr(0, line.find(' ')));
    } else if (!absl::StartsWith(line, "#")) {
      const std::pair<absl::string_view, absl::string_view> setting =
          absl::StrSplit(line, absl::MaxSplits('=', 1));
      const absl::string_view value = absl::StripAsciiWhitespace(
          setting.second.substr(0, setting.second.find(" #")));
      if (!value.empty() && value != "nullptr") {
        sections
            .back()[std::string(absl::StripAsciiWhitespace(setting.first))] =
            std::string(value);
      }
    }
  }
  return sections;
}

size_t CountListed(std::string list) {
  if (absl::StartsWith(list, "{") && absl::EndsWith(list, "}") &&
      !absl::StartsWith(list, "{id=")) {
    list = list.substr(1, list.size() - 2);
  }
  size_t count = 0;
  std::string item;
  for (size_t at = 0, end = 0; at < list.size() && end != std::string::npos;
       at = end + 1) {
    if (!rocksdb::OptionTypeInfo::NextToken(list, ':', at, &end, &item).ok()) {
      return SIZE_MAX;
    }
    count += item.empty() ? 0 : 1;
  }
  return count;
}

Status CheckLoaded(Section named, const std::map<std::string, bool>& loaded,
                   const std::string& owner) {
  for (const auto& [option, is_loaded] : loaded) {
    if (!is_loaded && named.contains(option)) {
      return Status::NotSupported(
          absl::StrCat(owner, " has ", option, "=", named[option],
                       ", which cannot be loaded here; use Strata's C++ API "
                       "from the application"));
    }
  }
  return Status::OK();
}

Status CheckFamily(Section named,
                   const rocksdb::ColumnFamilyDescriptor& family) {
  const rocksdb::ColumnFamilyOptions& options = family.options;
  const auto* const table =
      options.table_factory == nullptr
          ? nullptr
          : options.table_factory
                ->GetOptions<rocksdb::BlockBasedTableOptions>();
  const size_t collectors =
      named.contains("table_properties_collectors")
          ? CountListed(named["table_properties_collectors"])
          : 0;
  const std::map<std::string, bool> loaded = {
      {"comparator", named.contains("comparator") &&
                         named["comparator"] == options.comparator->Name()},
      {"merge_operator", options.merge_operator != nullptr},
      {"compaction_filter", options.compaction_filter != nullptr},
      {"compaction_filter_factory",
       options.compaction_filter_factory != nullptr},
      {"prefix_extractor", options.prefix_extractor != nullptr},
      {"sst_partitioner_factory", options.sst_partitioner_factory != nullptr},
      {"table_properties_collectors",
       options.table_properties_collector_factories.size() == collectors},
      {"table_factory", table != nullptr},
      {"filter_policy", table == nullptr || table->filter_policy != nullptr},
  };
  return CheckLoaded(std::move(named), loaded,
                     "column family \"" + family.name + "\"");
}

}  // namespace

Status ReadStoredOptions(const std::string& path, StoredOptions* options,
                         rocksdb::Env* env) {
  rocksdb::ConfigOptions config;
  config.env = env;
  std::string name;
  std::string text;
  Status status = rocksdb::GetLatestOptionsFileName(path, config.env, &name);
  if (status.ok()) {
    status = rocksdb::ReadFileToString(config.env, path + "/" + name, &text);
  }
  if (status.ok()) {
    status = rocksdb::LoadOptionsFromFile(config, path + "/" + name,
                                          &options->db, &options->families);
  }
  if (!status.ok()) {
    return status;
  }
  const std::vector<Section> sections = ReadSections(text);
  if (sections.size() != options->families.size() + 1) {
    return Status::InvalidArgument("cannot make out the column families of " +
                                   name);
  }
  options->db_status =
      CheckLoaded(sections[0],
                  {{"wal_filter", options->db.wal_filter != nullptr},
                   {"file_checksum_gen_factory",
                    options->db.file_checksum_gen_factory != nullptr}},
                  "the database");
  options->family_statuses.clear();
  for (size_t i = 0; i < options->families.size(); ++i) {
    options->family_statuses.push_back(
        CheckFamily(sections[i + 1], options->families[i]));
  }
  return status;
}

Status LoadStoredOptions(const std::string& path, StoredOptions* options) {
  if (Status status = ReadStoredOptions(path, options, rocksdb::Env::Default());
      !status.ok()) {
    return status;
  }
  for (const Status& status : options->family_statuses) {
    if (!status.ok()) {
      return status;
    }
  }
  return options->db_status;
}

LayerFileOptions LayerFileOptionsOf(const rocksdb::TableFactory& factory) {
  const auto* const ours = factory.GetOptions<LayerFileOptions>();
  return ours != nullptr
             ? *ours
             : LayerFileOptionsLike(
                   *factory.GetOptions<rocksdb::BlockBasedTableOptions>());
}

Status CheckNotInUse(const std::string& path, rocksdb::Env* env) {
  rocksdb::FileLock* lock = nullptr;
  const Status status = env->LockFile(path + "/LOCK", &lock);
  return status.ok() ? env->UnlockFile(lock)
                     : Status::IOError(path + " is in use, or cannot be locked",
                                       status.getState());
}

}  // namespace strata::database
