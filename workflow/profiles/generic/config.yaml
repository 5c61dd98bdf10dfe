# PBS Pro and OpenPBS.
executor: cluster-generic
cluster-generic-submit-cmd: >-
  qsub -V -j oe -o .snakemake/log -l select=1:ncpus={threads}:mem={resources.mem_mb}mb
  -l walltime=$(({resources.runtime} * 60))
# Without this, a job that the scheduler kills is waited for without end. A server that keeps no
# history forgets a job that has ended; Snakemake then judges it by its outputs.
cluster-generic-status-cmd: >-
  sh -c '(qstat -x -f "$0" || qstat -f "$0") 2>&1 |
  awk "/Exit_status = 0/ {ok = 1} /job_state = F/ {end = 1} /job_state = [^F]/ {live = 1}
  /Unknown Job|Job has finished/ {gone = 1}
  END {print end ? (ok ? \"success\" : \"failed\") : gone && !live ? \"success\" : \"running\"}"'
cluster-generic-cancel-cmd: qdel
max-status-checks-per-second: 2
jobs: 100
latency-wait: 60

# A search can take seconds, less than a place in the queue. One job therefore runs a chain of K,
# or nine short non-iterative searches, one after another. The rules set memory and time.
group-components:
  searches: 9
local-cores: 2
