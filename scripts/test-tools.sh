#!/bin/sh
# The Kafka tests need Java 17 and Maven, and the page tests need Chromium. In CI they are
# installed here. Elsewhere nothing is installed on the system, and those tests skip and say why.
set -eu
missing=
java -version >/dev/null 2>&1 || missing="$missing default-jre-headless"
command -v mvn >/dev/null || missing="$missing maven"
command -v chromium >/dev/null || missing="$missing chromium"
[ -n "$missing" ] || exit 0

if [ -z "${CI:-}" ]; then
    echo "Some tests may be skipped. On Debian, get what they need with: apt-get install$missing" >&2
    exit 0
fi
[ "$(id -u)" = 0 ] && as_root= || as_root=sudo
$as_root apt-get update -qq
# shellcheck disable=SC2086
$as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq $missing >/dev/null
