#!/usr/bin/env bash
# Usage: vieter-health PORT
# Succeeds if the process on that loopback port answers /health. It is bash, since starting Node for
# each check would cost more than the idle service does.
set -euo pipefail

exec 3<>"/dev/tcp/127.0.0.1/${1:?give the port to check}"
printf 'GET /health HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n' >&3
read -r -t 4 _ status _ <&3
[[ $status == 200 ]]
