ARG BASE_IMAGE=archlinux:base-devel
FROM ${BASE_IMAGE}

# First, so that the layers of an interrupted build can be swept by label too.
ARG OWNER=nobody
LABEL vieter.owner=${OWNER}

USER root
COPY . /opt/vieter/
RUN ["bash", "/opt/vieter/set-up.sh"]
