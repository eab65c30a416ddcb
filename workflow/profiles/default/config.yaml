# Snakemake applies this to every run. Redo whatever a killed run had started, without being asked.
rerun-incomplete: true
scheduler: greedy # the default starts a solver each time that a job ends, which takes as long as a short job
rerun-triggers: mtime # results/STUDY/origin/ tells what has changed, and a new release of the rules changes nothing
