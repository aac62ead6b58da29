trueseed_library(trueseed_graph trueseed_base absl::flat_hash_map TBB::tbb)
