# Snakemake applies this to every run. Redo whatever a killed run had started, without being asked.
rerun-incomplete: true
