#!/usr/bin/env bash
# Runs a command beside a private one-node SLURM. Usage: one_node_slurm.sh FOLDER COMMAND...
# Its own namespaces keep it on a loopback of its own, and end its daemons with the command.
set -euo pipefail
if [[ ${1} != --inside ]]; then
    exec unshare --net --uts --mount --pid --fork --kill-child --mount-proc bash "$0" --inside "$@"
fi
folder=$2
shift 2

hostname localhost
ip link set lo up
# Name look-up counts IPv4 as configured only if there is an address besides 127.0.0.1.
ip address add 127.0.0.2/8 dev lo

mkdir -p "$folder"/{etc,state,spool}
cat > "$folder/etc/slurm.conf" <<CONF
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthInfo=socket=$folder/munge.socket
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/none
JobCompType=jobcomp/filetxt
JobCompLoc=$folder/jobs.txt
MpiDefault=none
SelectType=select/cons_tres
SlurmdParameters=config_overrides
StateSaveLocation=$folder/state
SlurmdSpoolDir=$folder/spool
SlurmctldPidFile=$folder/slurmctld.pid
SlurmdPidFile=$folder/slurmd.pid
SlurmctldLogFile=$folder/slurmctld.log
SlurmdLogFile=$folder/slurmd.log
NodeName=localhost NodeAddr=127.0.0.1 CPUs=4 RealMemory=16000
PartitionName=test Nodes=localhost Default=YES MaxTime=240 State=UP
CONF
mount --bind "$folder/etc" /etc/slurm

(umask 077 && head -c 128 /dev/urandom > "$folder/munge.key")
munged --force --key-file="$folder/munge.key" --socket="$folder/munge.socket" \
    --pid-file="$folder/munge.pid" --log-file="$folder/munge.log" --seed-file="$folder/munge.seed"
slurmctld
slurmd
for _ in $(seq 60); do
    [[ $(sinfo --noheader --format=%T) == idle ]] && break
    sleep 0.5
done
"$@"
