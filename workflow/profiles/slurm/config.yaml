# Add your site's names: --default-resources slurm_account=... slurm_partition=...
executor: slurm
jobs: 100
latency-wait: 60

# A search takes seconds, less than a place in the queue. One cluster job therefore runs four
# short K chains, or four non-iterative searches, side by side. The rules set memory and time.
group-components:
  searches: 4
local-cores: 2
