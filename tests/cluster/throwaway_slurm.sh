#!/bin/bash
# A SLURM on this machine, for tests: a node without GPUs, a node with two fake ones, and a limit of one hour.
# It needs root, and Debian's slurmctld, slurmd, slurmdbd, mariadb-server, munge and iproute2.
#
#   throwaway_slurm.sh FOLDER [TRAIT...]   prints "ready", and runs until its standard input closes
#   FOLDER/enter COMMAND...                runs a command on the cluster's login node
#
# The traits are `accounting`, `no-gpu`, and `elsewhere` for a slurm.conf that only SLURM_CONF names.
#
# It has network, mount and process namespaces of its own: it listens on a private loopback only, leaves the
# machine's /etc/slurm alone, and the kernel ends every daemon and job with this script.
set -euo pipefail
folder=$(realpath "$1")
traits=" ${*:2} "
has() { [[ $traits == *" $1 "* ]]; }

home=/etc/slurm
if has elsewhere; then
    home=/etc/slurm/elsewhere
    export SLURM_CONF=$home/slurm.conf
fi

if [ $$ != 1 ]; then
    cat >"$folder/enter" <<END
#!/bin/sh
ns=/proc/$$/ns
${SLURM_CONF:+export SLURM_CONF=$SLURM_CONF}
exec nsenter --net=\$ns/net --mount=\$ns/mnt --pid=\$ns/pid_for_children --wd="\$PWD" "\$@"
END
    chmod +x "$folder/enter"
    exec unshare --net --pid --mount-proc --fork --kill-child bash "$0" "$folder" "${@:2}"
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

mount -t tmpfs slurm /etc/slurm
mkdir -p "$home"/{state,spool-plain,spool-fast}
cd "$home"
host=$(hostname -s)
machine="NodeHostname=$host NodeAddr=127.0.0.1 CPUs=8 RealMemory=64000"
echo 'CgroupPlugin=cgroup/v1' >cgroup.conf
cat >slurm.conf <<END
ClusterName=throwaway
SlurmctldHost=$host(127.0.0.1)
SlurmUser=root
AuthInfo=socket=$home/munge.socket
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
StateSaveLocation=$home/state
SlurmdSpoolDir=$home/spool-%n
SlurmctldPidFile=$home/slurmctld.pid
SlurmdPidFile=$home/%n.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=sched_interval=1,batch_sched_delay=0
SlurmdParameters=config_overrides
MinJobAge=7200
EnforcePartLimits=ALL
NodeName=plain $machine Port=6821
PartitionName=DEFAULT MaxTime=60 State=UP
PartitionName=general Nodes=plain Default=YES
PartitionName=cpu-short Nodes=plain
END
nodes=(plain)
if ! has no-gpu; then
    nodes+=(fast)
    mknod gpu0 c 1 3
    mknod gpu1 c 1 5
    echo "NodeName=fast Name=gpu File=$home/gpu[0-1]" >gres.conf
    printf '%s\n' GresTypes=gpu "NodeName=fast $machine Port=6822 Gres=gpu:2" \
        'PartitionName=gpu-a100 Nodes=fast' >>slurm.conf
fi

mungekey --create --keyfile munge.key
munged --foreground --force --key-file munge.key --socket "$home/munge.socket" --pid-file munged.pid \
    --seed-file munge.seed &>"$folder/munged.log" &
until_true test -S munge.socket

if has accounting; then
    database=(--no-defaults --user=root --datadir="$home/database" --innodb-log-file-size=8M)
    mariadb-install-db "${database[@]}" --skip-test-db &>"$folder/database.log"
    mariadbd "${database[@]}" --socket="$home/database.socket" --bind-address=127.0.0.1 --skip-grant-tables \
        --skip-name-resolve &>>"$folder/database.log" &
    until_true mariadb-admin --no-defaults --socket="$home/database.socket" ping
    printf '%s\n' "AuthInfo=socket=$home/munge.socket" DbdHost=localhost SlurmUser=root "PidFile=$home/slurmdbd.pid" \
        StorageType=accounting_storage/mysql StorageHost=127.0.0.1 StorageUser=root >slurmdbd.conf
    chmod 600 slurmdbd.conf
    printf 'AccountingStorage%s\n' Type=accounting_storage/slurmdbd Host=127.0.0.1 "Pass=$home/munge.socket" >>slurm.conf
    slurmdbd -D &>"$folder/slurmdbd.log" &
    until_true sacctmgr --noheader list cluster
fi

slurmctld -D &>"$folder/slurmctld.log" &
for node in "${nodes[@]}"; do
    slurmd -D -N "$node" &>"$folder/$node.log" &
done
until_true sh -c '[ "$(sinfo --noheader --format %T | sort -u)" = idle ]'
if has accounting; then
    until_true sacctmgr --immediate add account climate-lab
    until_true sacctmgr --immediate add user root account=climate-lab
fi
echo ready
cat >/dev/null
