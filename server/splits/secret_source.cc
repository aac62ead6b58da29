#include "server/splits/secret_source.h"

#include <cstring>

#include "server/base/crypto.h"

namespace trueseed {

uint64_t SecretSource::NextWord() {
  constexpr uint64_t kWordsPerBlock = 4;
  if (words_used_ % kWordsPerBlock == 0) {
    const uint64_t number = words_used_ / kWordsPerBlock;
    block_ =
        Sha256::Of(secret_ + std::string(reinterpret_cast<const char*>(&number), sizeof number));
  }
  uint64_t word = 0;
  std::memcpy(&word, block_.data() + words_used_++ % kWordsPerBlock * sizeof word, sizeof word);
  return word;
}

uint64_t SecretSource::Below(uint64_t bound) {
  const uint64_t uneven = -bound % bound;  // 2^64 mod bound: these words would favour low results
  uint64_t word = NextWord();
  while (word < uneven) word = NextWord();
  return word % bound;
}

}  // namespace trueseed
