"""The Prefect tasks, one module or sub-package for each stage. Only the modules named `stage` import Prefect."""
