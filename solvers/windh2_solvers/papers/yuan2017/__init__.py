"""Coordinated control of a wind, hydrogen and methanol plant (Yuan et al. 2017)."""
