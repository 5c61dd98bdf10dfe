# Grid Engine. Its memory limit is per slot, and your site may call the environment smp otherwise.
executor: cluster-generic
cluster-generic-submit-cmd: >-
  qsub -terse -V -cwd -j y -o .snakemake/log -S /bin/bash -pe smp {threads}
  -l h_rt=$(({resources.runtime} * 60)),h_vmem=$((({resources.mem_mb} + {threads} - 1) / {threads}))M
# A job that has left the queue, even by a kill, is judged by its outputs.
cluster-generic-status-cmd: >-
  sh -c 'qstat -j "$0" 2>&1 |
  awk "/do not exist/ {gone = 1} /^error reason/ {bad = 1}
  END {print bad ? \"failed\" : gone ? \"success\" : \"running\"}"'
cluster-generic-cancel-cmd: qdel
max-status-checks-per-second: 2
jobs: 100
latency-wait: 60

# A search can take seconds, less than a place in the queue. One job therefore runs a chain of K,
# or nine short non-iterative searches, one after another. The rules set memory and time.
group-components:
  searches: 9
local-cores: 2
