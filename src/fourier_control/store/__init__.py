"""A study's folder: its kept runs, and the tables and figures made of them. No Snakemake here."""
