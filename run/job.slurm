#!/bin/bash
# From the top of the project, after make:  sbatch run/job.slurm input.nml
# Five minutes before the limit Slurm sends SIGUSR1; the run checkpoints and exits with 75, and the job is requeued.
#SBATCH --job-name=dcaqmc
#SBATCH --ntasks=64
#SBATCH --time=04:00:00
#SBATCH --signal=B:USR1@300
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --output=run/%x-%j.log

mpirun ./run_dca "${1:-input.nml}" &
launcher=$!
trap 'kill -USR1 "$launcher"' USR1 TERM

# A trapped signal ends `wait` early, so wait again while the launcher lives.
while :; do
    wait "$launcher"
    status=$?
    [ "$status" -gt 128 ] && kill -0 "$launcher" 2>/dev/null || break
done

if [ "$status" -eq 75 ]; then
    exec scontrol requeue "$SLURM_JOB_ID"
fi
exit "$status"
