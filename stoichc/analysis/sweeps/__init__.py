"""Many runs: samples, chunks, checkpoints and clusters."""

from stoichc.analysis.sweeps.batch import Plan, run_chunk
from stoichc.analysis.sweeps.checkpoint import Arrays, Checkpoint, fingerprint
from stoichc.analysis.sweeps.chunks import Task, run_chunks, slices
from stoichc.analysis.sweeps.sampling import samples
from stoichc.analysis.sweeps.sweep import Sweep, run_sweep

__all__ = [
    "Arrays",
    "Checkpoint",
    "Plan",
    "Sweep",
    "Task",
    "fingerprint",
    "run_chunk",
    "run_chunks",
    "run_sweep",
    "samples",
    "slices",
]
