#!/bin/bash
# `make test-slurm`: run a command beside a real one-node Slurm. It needs root, on Debian.
# The packages are unpacked in build/slurm, so the machine gains no service. The daemons live in namespaces of their
# own: the only network there is loopback, and every process ends with this script.
set -euo pipefail
cd "$(dirname "$0")/.."
tree=$PWD/build/slurm/tree

if [ $$ -ne 1 ]; then
    [ "$(id -u)" -eq 0 ] || { echo "a Slurm of its own needs root" >&2; exit 1; }
    if [ ! -d "$tree" ]; then
        mkdir -p build/slurm/partial
        apt-get -qq update
        apt-get -qq install --download-only --reinstall --no-install-recommends -o APT::Sandbox::User=root \
            -o Dir::Cache::archives="$PWD/build/slurm" \
            slurmctld slurmd slurm-client slurm-wlm-basic-plugins munge iproute2 procps
        for package in build/slurm/*.deb; do dpkg --extract "$package" "$tree.new"; done
        mv "$tree.new" "$tree"
    fi
    state=$(mktemp -d)
    trap 'rm -rf "$state"' EXIT
    STATE=$state unshare --net --uts --pid --mount-proc --kill-child bash tools/slurm.sh "$@"
    exit
fi

plugins=$(echo "$tree"/usr/lib/*/slurm-wlm)
export PATH=$tree/usr/bin:$tree/usr/sbin:$tree/bin:$PATH LD_LIBRARY_PATH=$plugins:${plugins%/*}
export SLURM_CONF=$STATE/slurm.conf
program() { type -P "$1-wlm" || type -P "$1"; }

hostname localhost
ip link set lo up
ip address add 127.0.0.2/8 dev lo  # with only 127.0.0.1, the resolver takes the machine to have no IPv4
cat > "$SLURM_CONF" <<CONF
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthInfo=socket=$STATE/munge.socket,cred_expire=10
PluginDir=$plugins
StateSaveLocation=$STATE/controller
SlurmdSpoolDir=$STATE/node
SlurmctldPidFile=$STATE/slurmctld.pid
SlurmdPidFile=$STATE/slurmd.pid
SlurmdParameters=config_overrides
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
MailProg=/bin/true
NodeName=localhost NodeAddr=127.0.0.1 CPUs=4
PartitionName=test Nodes=localhost Default=YES
CONF
mkdir "$STATE/controller" "$STATE/node"
mungekey --create --keyfile="$STATE/munge.key"
munged --force --key-file="$STATE/munge.key" --socket="$STATE/munge.socket" --pid-file="$STATE/munge.pid" \
    --seed-file="$STATE/munge.seed" --log-file="$STATE/munge.log" 2>/dev/null
"$(program slurmctld)" -D > build/slurm/slurmctld.log 2>&1 &
"$(program slurmd)" -D -d "$(program slurmstepd)" > build/slurm/slurmd.log 2>&1 &

for _ in $(seq 60); do
    if [ "$(sinfo --noheader --format=%T 2>/dev/null)" = idle ]; then
        "$@"
        exit
    fi
    sleep 1
done
echo "Slurm did not start; see build/slurm/*.log" >&2
exit 1
