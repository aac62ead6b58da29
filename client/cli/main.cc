#include "client/cli/program.h"

int main(int argc, char** argv) { return trueseed::RunProgram(argc, argv); }
