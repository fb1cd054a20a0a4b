FROM rust:1.95-bookworm AS build
WORKDIR /source
COPY . .
RUN --mount=type=cache,target=/usr/local/cargo/registry \
    --mount=type=cache,target=/source/target \
    cargo install --path . --locked --root /installed

FROM debian:bookworm-slim
# The certificates are for TLS to PostgreSQL, and curl is for health checks.
RUN apt-get update \
    && apt-get install --yes --no-install-recommends ca-certificates curl \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --user-group --no-create-home rotable \
    && install --directory --owner rotable --group rotable /data
COPY --from=build /installed/bin/rotable /usr/local/bin/rotable
USER 10001:10001
WORKDIR /data
VOLUME /data
# On this address the server refuses to start until its database has an API key.
ENV ROTABLE_LISTEN=0.0.0.0:50051
EXPOSE 50051
ENTRYPOINT ["rotable"]
CMD ["serve"]
