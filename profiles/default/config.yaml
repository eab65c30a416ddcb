# As workflow/profiles/default, for the Snakefile at the top: Snakemake looks beside the one that it starts from.
rerun-incomplete: true
scheduler: greedy # the default starts a solver each time that a job ends, which takes as long as a short job
rerun-triggers: mtime # results/STUDY/origin/ tells what has changed, and a new release of the rules changes nothing
