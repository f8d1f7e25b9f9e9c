"""Any question over a grid: its points, their store, the cluster, and the tables written."""
