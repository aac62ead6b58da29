#include "server/wire/plan_options.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <set>

#include "tests/service/site.h"

namespace trueseed {
namespace {

std::string StoredForm(const std::string& text, std::span<const int64_t> costs = {}) {
  v1::PlanSpec message = NormalizedSpec(Text<v1::PlanSpec>(text));
  PlanSpec spec = Must(FromMessage(message));
  spec.pricing.costs = costs;
  WriteSpec(spec, message);
  return message.ShortDebugString();
}

TEST(PlanOptions, EveryFieldHasOneRowAndEveryRowAField) {
  std::multiset<std::string> fields;
  for (const auto* message : {v1::PlanSpec::descriptor(), v1::Model::descriptor()}) {
    for (int i = 0; i < message->field_count(); ++i) {
      if (message->field(i)->message_type() != v1::Model::descriptor())
        fields.insert(message->field(i)->name());
    }
  }
  std::multiset<std::string> rows;
  std::set<std::string> flags;
  for (const PlanOption& option : PlanOptions()) {
    rows.insert(option.field);
    EXPECT_EQ(flags.insert(option.flag).second, !option.takes_repeats) << option.flag;
    EXPECT_EQ(option.syntax == PlanOption::Syntax::kMicros, option.units_flag != nullptr);
    EXPECT_TRUE(!option.narrowing || option.label != nullptr) << option.flag;
  }
  EXPECT_EQ(rows, fields) << "give each field a row in server/wire/plan_options.cc";
}

// A row that leads nowhere would be accepted, stored and ignored.
TEST(PlanOptions, EveryRowReachesTheEngineOrTheGraph) {
  std::set<std::string> read_by_name;
  std::set<const void*> members;
  PlanSpec spec;
  for (const PlanOption& option : PlanOptions()) {
    if (option.member != nullptr) {
      const auto insert = [&](const void* member) { return members.insert(member).second; };
      EXPECT_TRUE(std::visit(insert, option.member(spec))) << option.field;
    } else if (!option.narrowing) {
      read_by_name.insert(option.field);
    }
  }
  EXPECT_EQ(read_by_name,
            (std::set<std::string>{"costs", "graph", "graph_version", "time_limit_seconds"}));
}

TEST(PlanOptions, EachValueReachesItsMemberAndComesBack) {
  const auto message = Text<v1::PlanSpec>(
      "model { spread: SPREAD_THRESHOLD adoption: ADOPTION_OVERLAP max_hops: 3 "
      "switching_exponent: 0.25 acceptance: 0.5 max_impressions: 4 } max_seeds: 9 min_seeds: 2 "
      "quality: 0.75 precision: 0.125 seed: 18446744073709551615 cutoff { verdicts: 5 walks: 600 "
      "}");
  const PlanSpec spec = Must(FromMessage(message));
  EXPECT_EQ(spec.model.spread, Spread::kThreshold);
  EXPECT_EQ(spec.model.adoption, Adoption::kOverlap);
  EXPECT_EQ(spec.model.max_hops, 3);
  EXPECT_EQ(spec.model.switching_exponent, 0.25);
  EXPECT_EQ(spec.model.acceptance, 0.5);
  EXPECT_EQ(spec.model.max_impressions, 4);
  EXPECT_EQ(spec.max_seeds, 9);
  EXPECT_EQ(spec.min_seeds, 2);
  EXPECT_EQ(spec.quality, 0.75);
  EXPECT_EQ(spec.precision, 0.125);
  EXPECT_EQ(spec.seed, UINT64_MAX);
  EXPECT_EQ(spec.cutoff, (Cutoff{5, 600}));
  v1::PlanSpec back;
  WriteSpec(spec, back);
  EXPECT_EQ(back.ShortDebugString(), message.ShortDebugString());
}

// Stored specs are compared with new ones, so this form must not change.
TEST(PlanOptions, TheStoredFormShowsDefaultsAndSortsLists) {
  const std::string model =
      "model { spread: SPREAD_CASCADE adoption: ADOPTION_WAVE acceptance: 1 max_impressions: 1 } ";
  EXPECT_EQ(StoredForm("max_seeds: 5 cutoff {} excluded_rounds: ['b', 'a', 'b']"),
            model + R"(max_seeds: 5 min_seeds: 1 quality: 0.9 precision: 0.01 )"
                    R"(excluded_rounds: "a" excluded_rounds: "b")");
  const std::vector<int64_t> costs = {1};
  EXPECT_EQ(StoredForm("costs: 'c' max_micros: 80 min_micros: 7", costs),
            model + R"(quality: 0.9 precision: 0.01 costs: "c" max_micros: 80 min_micros: 7)");
}

TEST(PlanOptions, AGivenZeroIsNotTheDefault) {
  EXPECT_EQ(Must(FromMessage(Text<v1::PlanSpec>("quality: 0"))).quality, 0);
  EXPECT_EQ(Must(FromMessage(Text<v1::PlanSpec>("model { max_hops: 0 }"))).model.max_hops, 0);
}

TEST(PlanOptions, AnUnknownEnumValueIsRefusedWithTheChoices) {
  // 257 would pass for 1 in the engine's 8 bits.
  EXPECT_EQ(FromMessage(Text<v1::PlanSpec>("model { adoption: 257 }")).status().message(),
            "adoption 257 is unknown; use wave, distance, arrival or overlap");
}

TEST(PlanOptions, UnknownFieldsDoNotMakeAnotherSpec) {
  const auto existing = Text<v1::Plan>("name: 'p' spec { model {} seed: 1 }");
  v1::PlanSpec newer = existing.spec();
  v1::Model::GetReflection()->MutableUnknownFields(newer.mutable_model())->AddVarint(999, 1);
  EXPECT_TRUE(CheckSameSpec(existing, NormalizedSpec(newer)).ok());
  newer.set_seed(2);
  EXPECT_TRUE(absl::IsAlreadyExists(CheckSameSpec(existing, NormalizedSpec(newer))));
}

}  // namespace
}  // namespace trueseed
