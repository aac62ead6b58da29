add_executable(trueseed-cluster main.cc cluster_build.cc mpi_hosts.cc)
target_link_libraries(trueseed-cluster PRIVATE trueseed_cli MPI::MPI_CXX)
trueseed_unite(trueseed-cluster)
trueseed_optimize_lightly(trueseed-cluster)
# A component of its own keeps MPI out of the package and the image.
install(TARGETS trueseed-cluster COMPONENT cluster EXCLUDE_FROM_ALL)
