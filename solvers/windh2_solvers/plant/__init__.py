"""The plant: a wind farm, the devices behind its meter, and their efficiencies."""
