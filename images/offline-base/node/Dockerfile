# Stand-ins for the public images that docker-compose.yml names. The context is the folder that
# test/rig/fetch-node-kit.sh fills, and vieter-offline-slim is `make-rootfs.sh slim` after `docker import`.

# For redis:7-alpine
FROM vieter-offline-slim AS redis
RUN apt-get update && apt-get install --yes --no-install-recommends redis-server

# For node:24-bookworm-slim
FROM vieter-offline-slim AS runtime
COPY node/bin /usr/local/bin
COPY node/lib /usr/local/lib

# For node:24-bookworm, with what npm would download
FROM runtime AS build
COPY cache /root/.npm
COPY npmrc /root/.npmrc
COPY prebuilds /prebuilds
ENV npm_config_better_sqlite3_local_prebuilds=/prebuilds npm_config_zstd_napi_local_prebuilds=/prebuilds
