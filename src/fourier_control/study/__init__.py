"""What the Snakefile calls: the plan of a study, its session, and the commands of its jobs."""
