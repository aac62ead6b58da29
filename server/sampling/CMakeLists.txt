trueseed_library(trueseed_sampling trueseed_graph hwy::hwy)
