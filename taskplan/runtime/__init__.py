"""Starting and watching Prefect's server and Dask's workers. It knows nothing of maintenance."""

import os

# Prefect reads these when it is imported, and reports usage unless told not to.
os.environ.update(
    PREFECT_SERVER_ANALYTICS_ENABLED="false", DO_NOT_TRACK="1", PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY="false"
)
