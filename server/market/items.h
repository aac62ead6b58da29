#pragma once

#include <string>

#include "trueseed/v1/retention.pb.h"

namespace trueseed {

inline v1::Item ItemOf(const char* kind, const std::string& name, uint32_t version = 0) {
  v1::Item item;
  item.set_kind(kind);
  item.set_name(name);
  item.set_version(version);
  return item;
}

inline v1::Item ReceiptsItem(uint64_t count) {
  v1::Item item = ItemOf("receipts", "");
  item.set_count(count);
  return item;
}

}  // namespace trueseed
