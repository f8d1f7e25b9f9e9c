"""Many questions at once: their grid, their store, the cluster, and the tables written."""
