"""A study: its config, its plan of jobs, and the jobs themselves."""
