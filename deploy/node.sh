#!/bin/bash
# Runs one Ray node in the foreground, for a supervisor: start.sh, Slurm, Docker or systemd.
#   node.sh head HOST[:PORT] [ray start options]     HOST is how other nodes reach this machine
#   node.sh worker HEAD[:PORT] [ray start options]
set -euo pipefail
# shellcheck source=deploy/settings.sh
source "$(dirname "${BASH_SOURCE[0]}")/settings.sh"

[[ $# -ge 2 && $1 =~ ^(head|worker)$ && $2 =~ ^([^:]+)(:([0-9]+))?$ ]] ||
  fail "expected: head HOST[:PORT] or worker HEAD[:PORT], then any options for 'ray start'."
role=$1 host=${BASH_REMATCH[1]} port=${BASH_REMATCH[3]:-6379}
shift 2

command -v ray >/dev/null || fail "no 'ray' command. Activate the environment that has hetnet."
[[ -n ${RAY_AUTH_TOKEN:-} || -s $RAY_AUTH_TOKEN_PATH ]] ||
  fail "no token. Copy the head's token file to $RAY_AUTH_TOKEN_PATH, or set RAY_AUTH_TOKEN."

if [[ $role == head ]]; then
  ip=$host
  [[ $ip =~ ^[0-9.]+$ ]] || read -r ip _ < <(getent ahostsv4 "$host") || fail "unknown host $host."
  options=(--head --node-ip-address="$ip" --port="$port"
    --include-dashboard=false --disable-usage-stats)
  # That option alone leaves a dashboard process that calls out; the hook's docstring has more.
  export RAY_START_HOOK=hetnet._coordinator.ray_startup.start_hooks.without_dashboard
  # The head has been told its address: this keeps Ray from looking for an outward one.
  export RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER=0
else
  # Ray itself would try for minutes.
  deadline=$((SECONDS + ${HETNET_WAIT_S:-10}))
  # shellcheck disable=SC2016  # the inner shell expands them
  until timeout 3 bash -c ': >"/dev/tcp/$0/$1"' "$host" "$port" 2>/dev/null; do
    ((SECONDS < deadline)) || fail "cannot reach a head node at $host:$port."
    sleep 0.5
  done
  options=(--address="$host:$port")
fi

export RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0
# Actors restart elsewhere once their node is declared dead: after 5 failed checks, not 15 s.
export RAY_health_check_period_ms=${RAY_health_check_period_ms:-1000}

ray=$(realpath -s "$(command -v ray)")
make_state_folder
cd "$state"
exec "$ray" start --block --temp-dir="$state" --dashboard-agent-listen-port=0 "${options[@]}" "$@"
