# Build from the project's top folder: docker build -f deploy/Dockerfile -t pathweight .
FROM rust:1-bookworm AS build
RUN apt-get update \
    && apt-get install -y --no-install-recommends cmake libclang-dev \
    && rm -rf /var/lib/apt/lists/*
WORKDIR /src
COPY . .
# The caches spare a rebuild the ten minutes that HiGHS takes.
RUN --mount=type=cache,target=/usr/local/cargo/registry \
    --mount=type=cache,target=/src/target \
    cargo build --release --locked --bin pathweight \
    && install -s target/release/pathweight /usr/local/bin/pathweight

FROM debian:bookworm-slim
RUN apt-get update \
    && apt-get install -y --no-install-recommends ca-certificates libstdc++6 \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 9471 --user-group --home-dir /var/lib/pathweight --shell /usr/sbin/nologin pathweight \
    && install -d -o pathweight -g pathweight -m 0750 /var/lib/pathweight
COPY --from=build /usr/local/bin/pathweight /usr/local/bin/pathweight
USER 9471:9471
WORKDIR /var/lib/pathweight
VOLUME /var/lib/pathweight
EXPOSE 9471
ENTRYPOINT ["pathweight"]
CMD ["serve", "--config", "/etc/pathweight/pathweight.yaml", "--listen", "0.0.0.0:9471"]
