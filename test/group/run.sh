#!/usr/bin/env bash
# Group Replication listens on every interface, so its tests get a network of their own, with only a loopback.
set -euo pipefail
PATH="$PATH:/usr/sbin:/sbin"
export SILCA_TEST_SERVER="${SILCA_TEST_SERVER:-mysql-8.4}"

# The server has to be installed while there is a network.
node -e "import('./test/support/programs.js').then(({ programs }) => programs())"
exec unshare --map-root-user --net sh -ec 'ip link set lo up; exec npx vitest run --config test/group/vitest.config.js "$@"' sh "$@"
