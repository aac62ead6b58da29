trueseed_library(trueseed_planning trueseed_sampling trueseed_splits hwy::hwy)
# Highway includes this file again for each instruction set.
set_source_files_properties(sole_owners.cc PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
