"""The solver across MPI ranks. Importing this package does not import MPI; importing its modules does."""

import os


def under_launcher() -> bool:
    """Whether mpiexec or srun started this process as one of several."""
    sizes = [os.environ[name] for name in ("PMI_SIZE", "OMPI_COMM_WORLD_SIZE") if name in os.environ]
    return sizes[0] != "1" if sizes else "PMIX_RANK" in os.environ
