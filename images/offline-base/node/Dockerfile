# Stand-ins for the public images that docker-compose.yml names. The context is the folder that
# test/rig/fetch-node-kit.sh fills, and vieter-offline-slim is the rig's slim.tar after `docker import`.

# For redis:7-alpine
FROM localhost:5000/vieter-offline-slim AS redis
RUN apt-get update && apt-get install --yes --no-install-recommends redis-server

# For node:24-bookworm-slim
FROM localhost:5000/vieter-offline-slim AS runtime
COPY tools/node-24/bin/node /usr/local/bin/

# For the same as BUILD_IMAGE, with what npm would download
FROM runtime AS build
COPY tools/npm-12 /usr/local/lib/node_modules/npm
RUN ln -s ../lib/node_modules/npm/bin/npm-cli.js /usr/local/bin/npm
COPY cache/_cacache /root/.npm/_cacache
COPY npmrc /root/.npmrc
