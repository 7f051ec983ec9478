#!/bin/bash
# Run preset=smoke through a one-node Slurm on loopback, with the results in the working folder.
# Arguments are further config entries, such as solvers=el0ps,scip.
#
# Needs root, Debian's slurm-wlm, munge and iproute2, and snakemake-executor-plugin-slurm.
# Slurm lives in namespaces of its own: it has no network but loopback, changes nothing in /etc,
# and its daemons end with this script.
set -euo pipefail

root=$(cd "$(dirname "$0")/../.." && pwd)
python=${PYTHON:-$root/.venv/bin/python}

if [ "${EL0PS_SLURM_SANDBOX:-}" != 1 ]; then
    [ "$(id -u)" = 0 ] || { echo "Run this as root: it starts Slurm's daemons." >&2; exit 1; }
    for program in slurmctld slurmd munged ip; do
        command -v "$program" > /dev/null ||
            { echo "No $program: apt-get install slurm-wlm munge iproute2" >&2; exit 1; }
    done
    "$python" -c "import snakemake_executor_plugin_slurm" 2> /dev/null ||
        { echo "Run $python -m pip install snakemake-executor-plugin-slurm" >&2; exit 1; }
    EL0PS_SLURM_SANDBOX=1 exec unshare --mount --uts --net --pid --kill-child --mount-proc \
        bash "$0" "$@"
fi

hostname localhost
ip link set lo up
# With 127.0.0.1 alone, getaddrinfo tells Slurm that the machine has no IPv4.
ip address add 127.0.0.2/8 dev lo

# The executor plugin drops SLURM_CONF inside a job, so slurm.conf must be in its default place.
state=/etc/slurm
mount -t tmpfs -o mode=755 tmpfs "$state"
mkdir "$state/controller" "$state/node"
memory=$(awk '/MemTotal/ {print int($2 / 1024 * 0.9)}' /proc/meminfo)
cat > "$state/slurm.conf" << EOF
ClusterName=local
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthInfo=socket=$state/munge.socket
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0
MinJobAge=86400
StateSaveLocation=$state/controller
SlurmdSpoolDir=$state/node
SlurmctldPidFile=$state/controller.pid
SlurmdPidFile=$state/node.pid
SlurmctldLogFile=$state/controller.log
SlurmdLogFile=$state/node.log
NodeName=localhost NodeAddr=127.0.0.1 CPUs=$(nproc) RealMemory=$memory
PartitionName=local Nodes=localhost Default=YES MaxTime=INFINITE State=UP
EOF

mungekey --create --keyfile "$state/munge.key"
munged --key-file "$state/munge.key" --socket "$state/munge.socket" --pid-file "$state/munge.pid" \
    --log-file "$state/munge.log" --seed-file "$state/munge.seed"
slurmctld
slurmd
for _ in $(seq 30); do
    [ "$(sinfo --noheader --format %T)" = idle ] && break
    sleep 1
done
[ "$(sinfo --noheader --format %T)" = idle ] || { tail "$state"/*.log >&2; exit 1; }

"$python" -P -m snakemake --snakefile "$root/Snakefile" --workflow-profile slurm \
    --slurm-no-account --slurm-status-command squeue --slurm-init-seconds-before-status-checks 5 \
    --config preset=smoke "$@"
squeue --states all --Format JobID:6,State:12,TimeLimit:10,MinMemory:12,Comment:70
