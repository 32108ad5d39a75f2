# Snakemake applies this profile to every run of the Snakefile beside this folder.

# A killed run resumes without flags. The workflow takes its own lock, which ends with its process.
rerun-incomplete: true
nolock: true
# The jobs are many and alike, so solving for the best schedule costs more than it saves.
scheduler: greedy
