"""The pages of the dashboard and of `report.html`, which show published files and nothing else."""
