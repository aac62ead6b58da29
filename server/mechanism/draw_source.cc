#include "server/mechanism/draw_source.h"

#include "server/base/crypto.h"

namespace trueseed {

std::string StreamKey(std::string_view secret, std::string_view purpose) {
  return Sha256().Field("trueseed stream").Field(secret).Field(purpose).Finish();
}

}  // namespace trueseed
