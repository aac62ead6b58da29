#include "server/store/history.h"

#include <absl/strings/numbers.h>
#include <absl/strings/str_split.h>

#include <vector>

#include "server/base/crypto.h"

namespace trueseed {
namespace {

bool EndsBy(const DirectoryHistory& directory, const HistoryPoint& point) {
  const auto end = directory.ends.find(point.journal);
  return end != directory.ends.end() && end->second <= point.sequence;
}

bool Allows(const DirectoryHistory& directory, const Succession& next) {
  const bool begun = EndsBy(directory, {next.journal, 0});  // by a start that was cut short
  return begun || (next.after ? EndsBy(directory, *next.after) : directory.empty);
}

}  // namespace

std::string_view StoreIdOf(std::string_view journal) {
  return journal.substr(0, journal.find('-'));
}

uint32_t EpochOf(std::string_view journal) {
  const std::vector<std::string> parts = absl::StrSplit(std::string(journal), '-');
  uint32_t epoch = 0;
  return parts.size() == 3 && absl::SimpleAtoi(parts[1], &epoch) ? epoch : 0;
}

// The random part keeps two stores that were restored from one moment apart.
std::string JournalAfter(std::string_view journal) {
  const std::string store =
      journal.empty() ? Hex(SecureRandomBytes(8)) : std::string(StoreIdOf(journal));
  return fmt::format("{}-{:04}-{}", store, EpochOf(journal) + 1, Hex(SecureRandomBytes(6)));
}

std::string Succession::Text() const {
  return after ? fmt::format("{} {} {}", journal, after->sequence, after->journal) : journal;
}

absl::StatusOr<Succession> Succession::Parse(const std::string& text) {
  const std::vector<std::string> words = absl::StrSplit(text, absl::MaxSplits(' ', 2));
  if (words.size() == 1) return Succession{words[0]};
  if (uint64_t sequence = 0; words.size() == 3 && absl::SimpleAtoi(words[1], &sequence))
    return Succession{words[0], HistoryPoint{words[2], sequence}};
  return DataLoss("the store's record of its history is damaged; restore a backup");
}

std::string StoreHistory::last_journal() const {
  return now.journal.empty() && next && next->after ? next->after->journal : now.journal;
}

Standing StandingOf(const StoreHistory& store, const DirectoryHistory& directory) {
  if (!store.now.journal.empty() && EndsBy(directory, store.now))
    return directory.owned() ? Standing::kOwner : Standing::kSuccessor;
  if (store.next && Allows(directory, *store.next)) return Standing::kSuccessor;
  if (!store.had_directory()) {
    if (directory.empty) return Standing::kSuccessor;
    return directory.owned() ? Standing::kForeign : Standing::kUnproven;
  }
  if (directory.empty) return Standing::kEmpty;
  const std::string last = store.last_journal();
  if (directory.ends.contains(last)) return Standing::kBehind;
  if (!directory.owned() || StoreIdOf(directory.newest) != StoreIdOf(last))
    return Standing::kForeign;
  return EpochOf(directory.newest) < EpochOf(last) ? Standing::kEarlier : Standing::kReplaced;
}

Succession SuccessionIn(const StoreHistory& store, const DirectoryHistory& directory) {
  if (store.next && Allows(directory, *store.next)) return *store.next;
  Succession next = {JournalAfter(store.last_journal())};
  const auto own = directory.ends.find(store.last_journal());
  const auto end = own != directory.ends.end() ? own : directory.ends.find(directory.newest);
  if (end != directory.ends.end()) next.after = {end->first, end->second};
  return next;
}

}  // namespace trueseed
