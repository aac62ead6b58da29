trueseed_library(trueseed_planning trueseed_sampling hwy::hwy)
