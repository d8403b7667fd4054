# shellcheck shell=bash disable=SC2034 # make-roots.sh reads the lists
# Usage: source packages.sh SUITE
# The Debian packages of the rig. A change here makes the suite's roots again.

# In the base image, and in the root in which the tests run.
IMAGE_PACKAGES=(pacman-package-manager makepkg libarchive-tools git zstd xz-utils fakeroot curl binutils
  file sudo gnupg make gcc libc6-dev patch ccache debugedit)
# Not in the base image. The distribution offers their files in a pacman package.
DISTRIBUTION_PACKAGES=(mercurial subversion)
# In the root in which the tests run.
TOOL_PACKAGES=(docker.io docker-registry nginx iproute2 iptables pigz)
# What the stand-ins for the bases of the service image can install.
SLIM_PACKAGES=()

if [[ $1 == bookworm ]]; then
  SLIM_PACKAGES=(ca-certificates git git-lfs openssh-client tini redis-server)
else
  TOOL_PACKAGES+=(docker-cli docker-compose docker-buildx podman rootlesskit slirp4netns uidmap
    fuse-overlayfs redis-server tinyproxy openssh-client openssh-server openssl apache2-utils git-lfs
    mercurial subversion nftables e2fsprogs bzip2 m4 procps tzdata chromium fonts-dejavu-core prometheus wrk
    shellcheck)
fi
