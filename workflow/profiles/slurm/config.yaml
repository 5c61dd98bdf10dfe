# Add your site's names: --default-resources slurm_account=... slurm_partition=...
executor: slurm
jobs: 100
latency-wait: 60

# A search can take seconds, less than a place in the queue. One job therefore runs a chain of K,
# or nine short non-iterative searches, one after another. The rules set memory and time.
group-components:
  searches: 9
local-cores: 2
