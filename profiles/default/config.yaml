# As workflow/profiles/default, for the Snakefile at the top: Snakemake looks beside the one that it starts from.
rerun-incomplete: true
