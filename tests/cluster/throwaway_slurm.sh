#!/bin/bash
# A one-node SLURM with two fake GPUs, for tests. It needs root, and Debian's slurmctld, slurmd, munge and iproute2.
#
#   throwaway_slurm.sh FOLDER    prints "ready", and runs until its standard input closes
#   FOLDER/enter COMMAND...      runs a command on the cluster's login node
#
# It has network, mount and process namespaces of its own: it listens on a private loopback only, leaves the
# machine's /etc/slurm alone, and the kernel ends every daemon and job with this script.
set -euo pipefail
folder=$(realpath "$1")

if [ $$ != 1 ]; then
    cat >"$folder/enter" <<END
#!/bin/sh
ns=/proc/$$/ns
exec nsenter --net=\$ns/net --mount=\$ns/mnt --pid=\$ns/pid_for_children --wd="\$PWD" "\$@"
END
    chmod +x "$folder/enter"
    exec unshare --net --pid --mount-proc --fork --kill-child bash "$0" "$folder"
fi

until_true() {
    for _ in {1..600}; do
        "$@" >/dev/null 2>&1 && return
        sleep 0.1
    done
    echo "SLURM did not start: $*" >&2
    tail "$folder"/*.log >&2
    exit 1
}

ip link set lo up
ip address add 127.0.0.2/8 dev lo # with 127.0.0.1 alone, getaddrinfo takes the machine to have no IPv4

# The usual places, since Snakemake's jobs lose SLURM_CONF.
mount -t tmpfs slurm /etc/slurm
cd /etc/slurm
mkdir state spool
mknod gpu0 c 1 3
mknod gpu1 c 1 5
node=$(hostname -s)
echo 'Name=gpu File=/etc/slurm/gpu[0-1]' >gres.conf
echo 'CgroupPlugin=cgroup/v1' >cgroup.conf
cat >slurm.conf <<END
ClusterName=throwaway
SlurmctldHost=$node(127.0.0.1)
SlurmUser=root
AuthInfo=socket=/etc/slurm/munge.socket
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
StateSaveLocation=/etc/slurm/state
SlurmdSpoolDir=/etc/slurm/spool
SlurmctldPidFile=/etc/slurm/slurmctld.pid
SlurmdPidFile=/etc/slurm/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=sched_interval=1,batch_sched_delay=0
SlurmdParameters=config_overrides
MinJobAge=7200
GresTypes=gpu
NodeName=$node NodeAddr=127.0.0.1 CPUs=8 RealMemory=64000 Gres=gpu:2
PartitionName=general Nodes=$node Default=YES State=UP
PartitionName=cpu-short Nodes=$node State=UP
PartitionName=gpu-a100 Nodes=$node State=UP
END

mungekey --create --keyfile munge.key
munged --foreground --force --key-file munge.key --socket /etc/slurm/munge.socket --pid-file munged.pid \
    --seed-file munge.seed &>"$folder/munged.log" &
until_true test -S munge.socket
slurmctld -D &>"$folder/slurmctld.log" &
slurmd -D &>"$folder/slurmd.log" &
until_true sh -c 'sinfo --noheader --format %T | grep -qx idle'
echo ready
cat >/dev/null
