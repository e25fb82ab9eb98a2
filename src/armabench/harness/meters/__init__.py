"""How one workload is measured. A meter knows no family, no method, no git and no asv."""
