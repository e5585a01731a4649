"""The reconcile stage: earlier plans against what then happened."""
