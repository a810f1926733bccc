"""The solver across MPI ranks. Importing this package does not import MPI; importing its modules does."""

import os

# Open MPI's and MPICH's come first, since those launchers may themselves run within a step of Slurm.
_SIZE_VARIABLES = "OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"


def launched_size() -> tuple[str, int] | None:
    """How many tasks the launcher says that it has started, and the variable in which it says so."""
    return next(((name, int(os.environ[name])) for name in _SIZE_VARIABLES if os.environ.get(name, "").isdigit()), None)


def under_launcher() -> bool:
    """Whether mpiexec or srun may have started this process as one of several."""
    said = launched_size()
    return said[1] > 1 if said else "PMIX_RANK" in os.environ


def launcher_warning() -> str | None:
    has_patience = any(name.endswith("_odls_base_sigkill_timeout") for name in os.environ)
    if "OMPI_COMM_WORLD_SIZE" not in os.environ or has_patience or not under_launcher():
        return None
    return (
        "Open MPI's mpiexec kills its ranks a second after SIGTERM. To let running calls finish, send it SIGUSR1 "
        "instead, or start it with --mca odls_base_sigkill_timeout and a number of seconds."
    )
