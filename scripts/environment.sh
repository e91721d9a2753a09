# Sourced with $root set. Sets $conda to the active conda environment, if there is one, and $prefix
# to the environment that dmw runs in: that one if it has dmw, and otherwise the clone's .venv.
conda=${CONDA_PREFIX:-}
prefix=$root/.venv
if [[ $conda && -x $conda/bin/dmw ]]; then prefix=$conda; fi
