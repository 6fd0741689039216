"""Physical constants and unit conversions. Every other module takes them from here."""

HOURS_PER_YEAR = 8760.0
SECONDS_PER_HOUR = 3600.0
KW_PER_MW = 1e3
KG_PER_T = 1000.0
W_PER_MW = 1e6
J_PER_MWH = W_PER_MW * SECONDS_PER_HOUR

HIGHER_HEATING_VALUE_MWH_PER_KG = 0.0394
"""Hydrogen's HHV: the basis of a `Plant`'s efficiencies, and of every MWh of hydrogen in a result."""
LOWER_HEATING_VALUE_MWH_PER_KG = 1 / 30
"""Hydrogen's LHV, 120 MJ/kg: the basis of the efficiencies in Zhang et al. 2019 and many data sheets."""
HIGHER_PER_LOWER_HEATING_VALUE = HIGHER_HEATING_VALUE_MWH_PER_KG / LOWER_HEATING_VALUE_MWH_PER_KG

GAS_CONSTANT_J_PER_MOL_K = 8.3145
FARADAY_C_PER_MOL = 96485.0
HYDROGEN_KG_PER_MOL = 2.016e-3
OXYGEN_KG_PER_MOL = 31.999e-3
WATER_KG_PER_MOL = 18.015e-3
METHANOL_KG_PER_MOL = 32.042e-3
HYDROGEN_MWH_PER_MOL = HIGHER_HEATING_VALUE_MWH_PER_KG * HYDROGEN_KG_PER_MOL

FEED_WATER_HEAT_PER_K = WATER_KG_PER_MOL * 4.2 / 282
"""The heat that warms an electrolyser's feed water by 1 K, per unit of hydrogen made.

Water takes 4.2 kJ/(kg K), and Si et al. 2021, Eq. 5, count 282 kJ in a mol of hydrogen.
"""
