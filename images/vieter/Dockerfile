# Build it from the project's root: docker build --file images/vieter/Dockerfile .
ARG BUILD_IMAGE=node:24-bookworm-slim
ARG RUNTIME_IMAGE=node:24-bookworm-slim

FROM ${BUILD_IMAGE} AS build
WORKDIR /opt/vieter
COPY .npmrc package.json package-lock.json ./
RUN npm ci --ignore-scripts --no-audit --no-fund
COPY tsconfig.json ./
COPY shared shared
COPY daemon daemon
RUN npm run build && npm prune --omit=dev --ignore-scripts --no-audit --no-fund
COPY images images
COPY templates templates
# The server is not root, and a checkout made under a strict umask is for its owner alone.
RUN chmod -R a+rX package.json images templates && chmod 755 images/vieter/*.sh \
  && rm -r daemon shared tsconfig.json package-lock.json .npmrc

FROM ${RUNTIME_IMAGE}
RUN apt-get update \
  && DEBIAN_FRONTEND=noninteractive apt-get install --yes --no-install-recommends \
    ca-certificates git git-lfs openssh-client tini \
  && rm -rf /var/lib/apt/lists/* \
  && useradd --uid 2000 --user-group --create-home vieter \
  && install -d -o vieter -g vieter -m 700 /data /key \
  && ln -s /opt/vieter/dist/daemon/main.js /usr/local/bin/vieter \
  && ln -s /opt/vieter/images/vieter/health.sh /usr/local/bin/vieter-health
COPY --from=build /opt/vieter /opt/vieter

ENV VIETER_DATA_DIR=/data
USER vieter
EXPOSE 8000
# tini reaps what a killed git leaves behind.
ENTRYPOINT ["tini", "--", "/opt/vieter/images/vieter/start.sh"]
CMD ["server"]
