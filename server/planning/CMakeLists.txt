trueseed_library(trueseed_planning trueseed_sampling hwy::hwy)
# Highway includes this file again for each instruction set.
set_source_files_properties(orderings.cc PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
