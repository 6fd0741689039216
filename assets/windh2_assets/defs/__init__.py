"""The Dagster definitions of a site: its assets, resource, IO manager and partitions."""
