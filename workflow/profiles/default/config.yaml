# Snakemake finds this by itself, through the link profiles/ beside the Snakefile.

# Jobs take seconds, so solving a schedule for them costs more than it gains.
scheduler: greedy
# After a kill, the same command carries on. The workflow holds a lock of its own per study, which
# ends with its process; Snakemake's would stay until --unlock.
rerun-incomplete: true
nolock: true
show-failed-logs: true
