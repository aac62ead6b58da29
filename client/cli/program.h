#pragma once

namespace trueseed {

// The `trueseed` program. It stands apart from main() so that main.cc parses no large header.
int RunProgram(int argc, char** argv);

}  // namespace trueseed
