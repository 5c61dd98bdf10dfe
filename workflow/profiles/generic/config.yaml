# PBS Pro and OpenPBS. For Grid Engine, replace the submit command by:
#   qsub -terse -V -cwd -j y -o .snakemake/log -S /bin/bash -pe smp {threads}
#   -l h_rt=$(({resources.runtime} * 60)),h_vmem={resources.mem_mb}M
executor: cluster-generic
cluster-generic-submit-cmd: >-
  qsub -V -j oe -o .snakemake/log -l select=1:ncpus={threads}:mem={resources.mem_mb}mb
  -l walltime=$(({resources.runtime} * 60))
cluster-generic-cancel-cmd: qdel
jobs: 100
latency-wait: 60

# As in the slurm profile.
group-components:
  searches: 4
local-cores: 2
