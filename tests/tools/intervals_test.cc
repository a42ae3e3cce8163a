// `strata intervals`, as its users run it.

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <filesystem>
#include <fstream>
#include <set>
#include <sstream>

#include "strata/database.h"
#include "tests/plugins/intervals/model.h"
#include "tests/support/command.h"

namespace strata::test {
namespace {

using Strings = std::vector<std::string>;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::UnorderedElementsAre;

class IntervalsCommand : public testing::Test {
 protected:
  ProcessResult Run(const std::string& verb, Strings arguments) const {
    arguments.insert(arguments.begin(), {"intervals", verb, db_});
    return RunStrata(arguments);
  }

  ProcessResult Load(const std::string& table,
                     const Strings& dimensions = {"x=from:to"}) const {
    WriteFile(file_, table);
    Strings arguments = {file_, "--id", "id"};
    for (const std::string& dimension : dimensions) {
      arguments.insert(arguments.end(), {"--dim", dimension});
    }
    return Run("load", arguments);
  }

  Strings Query(Strings arguments = {}) const {
    arguments.insert(arguments.begin(), {"intervals", "query", db_});
    return RunStrataJson(arguments);
  }

  std::string Count(Strings arguments = {}) const {
    arguments.emplace_back("--count");
    return Query(arguments).at(0);
  }

  TemporaryDirectory directory_;
  std::string db_ = directory_ / "db";
  std::string file_ = directory_ / "table.csv";
};

TEST_F(IntervalsCommand, LoadsQueriesReplacesAndErases) {
  EXPECT_EQ(Load("id,from,to,note\n7,1,5,text\n8,4,4.5,\"a \"\"b\"\"\"\n").out,
            "{\"loaded\":2}\n");
  EXPECT_THAT(
      Query({"--range", "x=:1"}),
      ElementsAre(R"({"id":7,"box":{"x":[1,5]},"value":{"note":"text"}})"));
  EXPECT_THAT(
      Query({"--range", "x=2:5", "--relation", "within"}),
      ElementsAre(
          R"({"id":8,"box":{"x":[4,4.5]},"value":{"note":"a \"b\""}})"));
  EXPECT_EQ(Count({"--range", "x=3:4", "--relation", "contains"}), "1");
  EXPECT_EQ(Count({"--range", "x=4.25"}), "2");

  ASSERT_EQ(Load("id,from,to\n7,90,91\n7,100,101\n").exit_code, 0);
  EXPECT_THAT(Query({"--range", "x=5:"}),
              ElementsAre(R"({"id":7,"box":{"x":[100,101]},"value":{}})"));

  const ProcessResult erased = Run("erase", {"--id", "7", "99", "--id", "7"});
  EXPECT_EQ(erased.out, "{\"erased\":1}\n");
  EXPECT_THAT(erased.error, HasSubstr("no record with id 99"));
  EXPECT_EQ(Count(), "1");
}

TEST_F(IntervalsCommand, NumbersComeBackAsTheyWereWritten) {
  ASSERT_EQ(Load("id,a,b,c,d,e\n"
                 "18446744073709551615,-inf,+Infinity,0.1,"
                 "-9223372036854775808,18446744073709551615\n"
                 "0,-0.0,1e300,16777216,9007199254740993,5.00\n",
                 {"x=a:b", "y=c@f32", "z=d@i64", "w=e@u64"})
                .exit_code,
            0);
  EXPECT_THAT(
      Query(),
      UnorderedElementsAre(
          R"({"id":18446744073709551615,"box":{"x":["-Infinity","Infinity"],)"
          R"("y":[0.1,0.1],"z":[-9223372036854775808,-9223372036854775808],)"
          R"("w":[18446744073709551615,18446744073709551615]},"value":{}})",
          R"({"id":0,"box":{"x":[-0.0,1e+300],"y":[16777216,16777216],)"
          R"("z":[9007199254740993,9007199254740993],"w":[5,5]},"value":{}})"));
  EXPECT_EQ(Count({"--range", "y=0.1:0.1"}), "1");
  EXPECT_EQ(Count({"--range", "z=0:9007199254740992"}), "0");
  EXPECT_EQ(Count({"--range", "w=-3:5.5"}), "1");
}

TEST_F(IntervalsCommand, ASpreadsheetsFileGivesTheCleanFilesResult) {
  ASSERT_EQ(
      Load("Survey of 2024\r\n\r\nID;From;TO;name\r\n1;1,5;2,25;Caf\xE9\r\n")
          .exit_code,
      0);
  EXPECT_THAT(Query(), ElementsAre(R"({"id":1,"box":{"x":[1.5,2.25]},)"
                                   R"("value":{"name":"Café"}})"));
}

TEST_F(IntervalsCommand, ABadRowIsNamedAndNothingIsWritten) {
  const auto refusal = [&](const std::string& row, const std::string& type) {
    const ProcessResult result =
        Load("id,from,to\n1,1,2\n" + row + "\n", {"x=from:to@" + type});
    EXPECT_EQ(result.exit_code, 1);
    EXPECT_THAT(result.error, HasSubstr("line 3"));
    return result.error;
  };
  EXPECT_THAT(refusal("2,nan,3", "f64"), HasSubstr(R"("from": "nan" is not)"));
  EXPECT_THAT(refusal("2,4,3", "f64"), HasSubstr("from 4 to 3 is reversed"));
  EXPECT_THAT(refusal("2,,3", "f64"), HasSubstr("missing"));
  EXPECT_THAT(refusal("2,1,1e39", "f32"), HasSubstr("of type f32"));
  EXPECT_THAT(refusal("2,1,2.5", "i32"), HasSubstr("of type i32"));
  EXPECT_THAT(refusal("2,1,2147483648", "i32"), HasSubstr("of type i32"));
  EXPECT_THAT(refusal("-2,1,2", "f64"), HasSubstr("column \"id\""));
  EXPECT_THAT(refusal("1.23E+17,1,2", "f64"), HasSubstr("column \"id\""));
  EXPECT_FALSE(std::filesystem::exists(db_));
}

TEST_F(IntervalsCommand, AnotherSchemaIsRefused) {
  ASSERT_EQ(Load("id,from,to\n1,1,2\n").exit_code, 0);
  const ProcessResult result = Load("id,from,to\n2,1,2\n", {"x=from:to@i32"});
  EXPECT_EQ(result.exit_code, 1);
  EXPECT_THAT(result.error, HasSubstr("(x@f64) with id tracking, not (x@i32)"));
  EXPECT_EQ(Count(), "1");
}

TEST_F(IntervalsCommand, WrongUsageIsToldFromFailure) {
  for (const Strings& dimensions : {Strings{"x"},
                                    {"=from"},
                                    {"x=from@f16"},
                                    {"x=a:b:c"},
                                    {"x=to", "x=to"}}) {
    EXPECT_EQ(Load("id,from,to\n", dimensions).exit_code, 2) << dimensions[0];
  }
  EXPECT_EQ(Run("query", {}).exit_code, 1);
  EXPECT_FALSE(std::filesystem::exists(db_));

  ASSERT_EQ(Load("id,from,to\n").exit_code, 0);
  for (const char* range : {"x", "x=a:b", "x=nan:1", "x=1:2:3"}) {
    EXPECT_EQ(Run("query", {"--range", range}).exit_code, 2) << range;
  }
  EXPECT_EQ(Run("query", {"--relation", "near"}).exit_code, 2);
  EXPECT_THAT(Run("query", {"--range", "y=1:2"}).error,
              HasSubstr("no dimension \"y\", only x"));
  EXPECT_THAT(Run("query", {"--range", "x=2:1"}).error, HasSubstr("reversed"));
}

// The database that the command made, held open by a program.
struct Program {
  explicit Program(const std::string& path) {
    EXPECT_OK(DatabaseHandle::Open({}, path, &database));
    EXPECT_OK(IntervalIndex::Attach(
        {}, database->db(), database->Find("strata.intervals"), &index));
  }

  std::unique_ptr<DatabaseHandle> database;
  std::unique_ptr<IntervalIndex> index;
};

TEST_F(IntervalsCommand, AQuerySeesWhatARunningProgramHasNotFlushed) {
  ASSERT_EQ(Load("id,from,to\n1,1,2\n").exit_code, 0);
  const Program program(db_);
  rocksdb::WriteBatchWithIndex batch;
  ASSERT_OK(program.index->Put(&batch, 1, {{3}}, "plain"));
  ASSERT_OK(program.index->Write({}, &batch));
  EXPECT_THAT(Query(),
              ElementsAre(R"({"id":1,"box":{"x":[3,3]},"value":"plain"})"));
}

struct Feature {
  uint64_t id = 0;
  uint32_t first = 0;
  uint32_t last = 0;
};

// Also writes them as BED, whose ends are excluded.
std::vector<Feature> ReadFeatures(const std::string& path,
                                  const std::string& bed_path) {
  std::vector<Feature> features;
  std::ifstream table(path);
  std::ofstream bed(bed_path);
  std::string line;
  std::getline(table, line);
  for (Feature row; table >> row.id >> row.first >> row.last;
       std::getline(table, line)) {
    features.push_back(row);
    bed << "1\t" << row.first << "\t" << row.last + 1 << "\t" << row.id << "\n";
  }
  return features;
}

TEST_F(IntervalsCommand, OverlapsOfExonsWithRepeatsAgreeWithBedtools) {
  const std::string exon_file = DataFile("chr1-exons.tsv");
  const std::string repeat_file = DataFile("chr1-repeats.tsv");
  if (exon_file.empty() || repeat_file.empty()) {
    GTEST_SKIP() << "STRATA_DATA does not have the exons and repeats";
  }
  const std::vector<Feature> exons = ReadFeatures(exon_file, directory_ / "a");
  ReadFeatures(repeat_file, directory_ / "b");
  const ProcessResult bedtools =
      Process({"bedtools", "intersect", "-wa", "-wb", "-a", directory_ / "a",
               "-b", directory_ / "b"})
          .Wait();
  ASSERT_EQ(bedtools.exit_code, 0) << bedtools.error;
  std::multiset<std::pair<uint64_t, uint64_t>> expected;
  std::istringstream lines(bedtools.out);
  for (uint64_t exon = 0, repeat = 0, other = 0; lines >> other >> other >>
                                                 other >> exon >> other >>
                                                 other >> other >> repeat;) {
    expected.emplace(exon, repeat);
  }
  ASSERT_GT(expected.size(), 1000);

  ASSERT_EQ(
      Run("load", {repeat_file, "--id", "id", "--dim", "at=first:last@u32"})
          .exit_code,
      0);
  const Program program(db_);
  std::multiset<std::pair<uint64_t, uint64_t>> found;
  for (const Feature& exon : exons) {
    for (const Record& repeat :
         Find(*program.index, {{{exon.first, exon.last}}})) {
      found.emplace(exon.id, repeat.id);
    }
  }
  EXPECT_EQ(found, expected);
}

}  // namespace
}  // namespace strata::test
