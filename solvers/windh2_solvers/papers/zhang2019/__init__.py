"""Storage sizing from distributions of the wind (Zhang et al. 2019)."""
