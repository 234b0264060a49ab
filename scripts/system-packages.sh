#!/usr/bin/env bash
# Gets the Debian packages that the tests need and this machine lacks. An argument names another job than `npm test`.
set -euo pipefail
PATH="$PATH:/usr/sbin:/sbin"

missing=()
need() {
  local package=$1
  shift
  "$@" >/dev/null 2>&1 || missing+=("$package")
}

has_library() {
  ldconfig -p | grep -F "$1 "
}

need g++ command -v c++
case "${1:-test}" in
  lint)
    need cppcheck command -v cppcheck
    ;;
  containers)
    need util-linux command -v unshare
    need fuse-overlayfs command -v fuse-overlayfs
    ;;
  cluster)
    need galera-4 test -e /usr/lib/galera/libgalera_smm.so
    need mariadb-backup command -v mariadb-backup
    need socat command -v socat
    need iproute2 command -v ss
    need openssh-server command -v sshd
    ;;
  group)
    need iproute2 command -v ip
    need util-linux command -v unshare
    ;;
  tools)
    need python3-pandas /usr/bin/python3 -c 'import pandas'
    need python3-sqlalchemy /usr/bin/python3 -c 'import sqlalchemy'
    need python3-pyodbc /usr/bin/python3 -c 'import pyodbc'
    need odbc-mariadb dpkg -s odbc-mariadb
    need default-jdk-headless command -v javac
    need libmariadb-java test -e /usr/share/java/mariadb-java-client.jar
    need chromium command -v chromium
    need fonts-dejavu-core dpkg -s fonts-dejavu-core
    ;;
  mariadb)
    need mariadb-server command -v mariadbd
    need mariadb-client command -v mariadb
    ;;
  test)
    need python3-pymysql /usr/bin/python3 -c 'import pymysql'
    need mariadb-client command -v mariadb
    need parallel command -v parallel
    need bsdutils command -v script
    need bzip2 command -v bzip2
    need openssl command -v openssl
    ;;
esac
[ ${#missing[@]} -gt 0 ] || exit 0

as_root=()
[ "$(id -u)" = 0 ] || as_root=(sudo)
echo "Installing Debian's ${missing[*]}, which this needs." >&2
if command -v apt-get >/dev/null &&
  "${as_root[@]}" apt-get update -qq &&
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends "${missing[@]}" >&2; then
  exit 0
fi
echo "That did not work. Run this, or its equivalent, and try again:" >&2
echo "  sudo apt-get install ${missing[*]}" >&2
exit 1
