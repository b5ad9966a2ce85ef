"""Files in from vendors, and files and notices out to clients, as the workspace's transfers.yml says."""
