// Which store may work on a backup directory. These are the rules alone, with no I/O.
//
// A store's history is a row of epochs, each with one journal, named STORE-EPOCH-RANDOM. The
// journal of the highest epoch in a directory names its owner. Format 2 named a journal by a random
// word alone, which counts as epoch 0 of a store with that id, and owns nothing.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>

#include "server/base/status.h"

namespace trueseed {

std::string_view StoreIdOf(std::string_view journal);
uint32_t EpochOf(std::string_view journal);

// A new name, for the next epoch of that journal's store. With no journal, for a new store.
std::string JournalAfter(std::string_view journal);

struct HistoryPoint {
  std::string journal;
  uint64_t sequence = 0;  // of the last key written
};

// A store's right to begin an epoch. It is stored first, so that a crash cannot orphan the journal.
struct Succession {
  static absl::StatusOr<Succession> Parse(const std::string& text);
  std::string Text() const;

  std::string journal;  // the one to begin
  std::optional<HistoryPoint>
      after;  // where the directory must still end; none if it must be empty
};

struct StoreHistory {
  HistoryPoint now;  // with no journal if the store is new, was restored or has run without it
  std::optional<Succession> next;

  // The last journal that the store is known to continue. Empty if there is none.
  std::string last_journal() const;
  bool had_directory() const { return !now.journal.empty() || (next && next->after); }
};

struct DirectoryHistory {
  bool empty = true;   // it has neither a journal nor a backup
  std::string newest;  // the owner's journal, or else that of the newest backup
  // The last sequence number of the owner's journal, or of each journal if there is no owner.
  // Backups of format 1 have none, and stand under the empty name.
  std::map<std::string, uint64_t> ends;

  bool owned() const { return EpochOf(newest) > 0; }
};

enum class Standing : uint8_t {
  kOwner,
  kSuccessor,  // it may begin the next epoch
  kUnproven,   // the directory has no owner, and only its records can show whose it is
  kEmpty,      // the store has had a directory, and this one holds nothing
  kForeign,    // it is another store's
  kEarlier,    // it holds only earlier epochs of this store
  kBehind,     // its journal has changes that the store lacks
  kReplaced,   // another copy of the store has taken it over
};

Standing StandingOf(const StoreHistory& store, const DirectoryHistory& directory);

// How `store` goes on in a directory that it may have, but does not own yet.
Succession SuccessionIn(const StoreHistory& store, const DirectoryHistory& directory);

}  // namespace trueseed
