"""Starting and watching Prefect's server and Dask's workers. It knows nothing of maintenance."""

import os
import warnings

# Prefect reads these when it is imported, and reports usage unless told not to.
os.environ.update(
    PREFECT_SERVER_ANALYTICS_ENABLED="false", DO_NOT_TRACK="1", PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY="false"
)
# A server that goes away must cost a run neither its sites, whose workers would ask for its version, nor minutes of retries.
os.environ.setdefault("PREFECT_CLIENT_SERVER_VERSION_CHECK_ENABLED", "false")
os.environ.setdefault("PREFECT_CLIENT_MAX_RETRIES", "1")
# A run keeps nothing in Prefect's home, so a user who has no writable one need not be told.
warnings.filterwarnings("ignore", "Failed to create the Prefect home directory")
