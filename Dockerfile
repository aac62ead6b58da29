# Any image of Debian 12 will do.
ARG BASE_IMAGE=debian:12-slim

FROM ${BASE_IMAGE} AS build
WORKDIR /source
COPY deploy/install-packages.sh deploy/
RUN deploy/install-packages.sh build package
COPY . .
RUN deploy/build.sh package

FROM ${BASE_IMAGE}
COPY --from=build /source/build/trueseed_*.deb /tmp/
RUN useradd --uid 10001 --user-group --no-create-home --shell /usr/sbin/nologin trueseed \
    && apt-get update \
    && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends /tmp/trueseed_*.deb \
    && apt-get clean \
    && rm -rf /tmp/trueseed_*.deb /var/lib/apt/lists/* /usr/include/trueseed /usr/lib/*/libtrueseed_*.a \
        /usr/lib/*/cmake/trueseed \
    && install -d -o trueseed -g trueseed -m 0700 /var/lib/trueseed /var/backups/trueseed

# The server listens on loopback until TRUESEED_LISTEN and TLS, or TRUESEED_ALLOW_PLAINTEXT, are set.
ENV TRUESEED_DATA_DIR=/var/lib/trueseed \
    TRUESEED_BACKUP_DIR=/var/backups/trueseed \
    TRUESEED_TOKEN_FILE=/var/lib/trueseed/operator.token
USER 10001:10001
VOLUME ["/var/lib/trueseed", "/var/backups/trueseed"]
# gRPC, the metrics, and JSON over HTTP once TRUESEED_HTTP_LISTEN is set.
EXPOSE 7460 7461 7462
# A real call through the gRPC port, in TLS if the server has a certificate.
HEALTHCHECK --interval=15s --timeout=6s --start-period=60s \
    CMD ["sh", "-c", "exec trueseed health ${TRUESEED_TLS_CERT:+--any-certificate}"]
ENTRYPOINT ["trueseed-server"]
