# What the Snakemake workflow catalog puts on this workflow's usage page.
usage:
  mandatory-flags:
    desc: >-
      None. The driver's environment needs the sensorsite package as well as Snakemake, since the rules read their
      config through it; docs/cluster.md shows the install.
    flags: ""
  software-stack-deployment:
    conda: true
    apptainer: false
    apptainer+conda: false
  report: true
