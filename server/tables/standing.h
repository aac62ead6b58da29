// How well one column fits one role, going by its heading and its cells alone.
#pragma once

#include "server/tables/column_profile.h"

namespace trueseed {

enum class Standing : uint8_t {
  kRuledOut,   // its cells cannot be that: fractions for users
  kUnlikely,   // its heading says something else: updated_at, order_id, referrer
  kPossible,   // nothing speaks for it or against it
  kFaint,      // something does: `name` for a user, or dates under an unknown heading
  kPlausible,  // its heading is of the kind: customer_id, promo_code, ordered_at
  kNamed,      // its heading is the role's own name
};

Standing StandingOf(const Column& column, const std::string& heading, const ColumnProfile& cells);

// Whether the heading ends as a key's does: customer_id, but not customer or email.
bool IsKeyHeading(const std::string& heading);

// The object that a nested field describes: "value" for value.time and for value.user.id.
std::string_view HolderOf(std::string_view heading);

}  // namespace trueseed
