# What `cmake --install` and `cpack` deliver: the programs, the libraries and the protos.
include(CMakePackageConfigHelpers)

set(config_dir ${CMAKE_INSTALL_LIBDIR}/cmake/trueseed)
write_basic_package_version_file(trueseed-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES trueseed-config.cmake ${CMAKE_CURRENT_BINARY_DIR}/trueseed-config-version.cmake
        DESTINATION ${config_dir})

# Installs the named libraries, and FILE.cmake that imports them.
function(trueseed_export file)
  foreach(name ${ARGN})
    set_target_properties(trueseed_${name} PROPERTIES EXPORT_NAME ${name})
    install(TARGETS trueseed_${name} EXPORT ${file} INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
  endforeach()
  install(EXPORT ${file} NAMESPACE trueseed:: DESTINATION ${config_dir})
endfunction()

trueseed_export(trueseed-oracle-targets base splits oracle)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/server/oracle/include/trueseed TYPE INCLUDE)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/client/examples/oracle DESTINATION ${CMAKE_INSTALL_DOCDIR}/examples)
if(NOT TRUESEED_API)
  return()
endif()

trueseed_export(trueseed-targets client messages proto)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/client/include/trueseed TYPE INCLUDE)
install(DIRECTORY ${PROJECT_BINARY_DIR}/proto/generated/trueseed/v1 ${PROJECT_SOURCE_DIR}/proto/trueseed/v1
        DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/trueseed FILES_MATCHING PATTERN *.h PATTERN *.proto)
if(NOT TRUESEED_ENGINE)
  return()
endif()

install(TARGETS trueseed trueseed-server)
install(FILES ../systemd/trueseed.service DESTINATION lib/systemd/system)
install(FILES ../systemd/sysusers.conf DESTINATION lib/sysusers.d RENAME trueseed.conf)
install(DIRECTORY ../grafana ../nginx ../prometheus DESTINATION ${CMAKE_INSTALL_DATADIR}/trueseed)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/docs/ TYPE DOC)

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "trueseed maintainers")
set(CPACK_PACKAGE_DESCRIPTION "The server, the trueseed command, the C++ libraries and the protos.")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${CMAKE_CURRENT_SOURCE_DIR}/postinst)
set(CPACK_DEBIAN_PACKAGE_DEPENDS tzdata)  # for zones' names in logs
set(CPACK_DEBIAN_PACKAGE_SECTION net)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
# Only programs that build against the library need these.
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS
    "libfmt-dev, libgrpc++-dev, libprotobuf-dev, libssl-dev, pkg-config, protobuf-compiler-grpc")
include(CPack)
