"""The AC grid: its network, its linearised model and its schedule."""
