#!/bin/bash
# From the top of the project, after make:  sbatch run/job.slurm input.nml
# Five minutes before the limit Slurm sends SIGUSR1; the run checkpoints and exits with 75, and the job is requeued.
# scancel sends SIGTERM, which ends the job for good.
#SBATCH --job-name=dcaqmc
#SBATCH --ntasks=64
#SBATCH --time=04:00:00
#SBATCH --signal=B:USR1@300
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --output=run/%x-%j.log

# Intel MPI's mpirun is a script that the signal would kill, so it goes to the mpiexec beneath if there is one.
stop() {
    pkill -USR1 -P "$!" '^mpiexec' || kill -USR1 "$!"
} 2>/dev/null

cancelled=
trap stop USR1
trap 'cancelled=1; stop' TERM
PATH="$PATH:$PWD/.venv/bin"
mpirun ./run_dca "${1:-input.nml}" &

# A signal during `wait` can lose the status, so wait only once the launcher has ended.
while kill -0 "$!" 2>/dev/null; do sleep 0.2; done
trap '' USR1
wait "$!"
status=$?

# The ranks may hear of a cancellation before this script does, so ask the queue as well.
if [ "$status" -eq 75 ] && [ -z "$cancelled" ]; then
    case $(squeue --noheader --jobs="$SLURM_JOB_ID" --format=%T 2>/dev/null) in
        COMPLETING | CANCELLED) ;;
        *) [ "$cancelled" ] || exec scontrol requeue "$SLURM_JOB_ID" ;;
    esac
fi
exit "$status"
