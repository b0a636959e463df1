"""Many runs: samples, chunks, checkpoints and clusters."""

from stoichc.analysis.sweeps.batch import Plan, run_chunk
from stoichc.analysis.sweeps.checkpoint import Arrays, Checkpoint, fingerprint
from stoichc.analysis.sweeps.chunks import Task, run_chunks, run_tasks, slices
from stoichc.analysis.sweeps.executors import Workers
from stoichc.analysis.sweeps.sampling import samples
from stoichc.analysis.sweeps.sweep import FinalStates, run_sweep

__all__ = [
    "Arrays",
    "Checkpoint",
    "FinalStates",
    "Plan",
    "Task",
    "Workers",
    "fingerprint",
    "run_chunk",
    "run_chunks",
    "run_sweep",
    "run_tasks",
    "samples",
    "slices",
]
