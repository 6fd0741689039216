# The values that `defaults: 2025` gives to settings that the site file leaves out. Money is in euros of 2025,
# raised from older price years by Eurostat's consumer price index. A pair is a range, whose middle is the value.
# An entry applies only `if` that setting is given, and `unless` one of those is.

sources:
  chosen: Chosen for windh2, and not from a source.
  dea_fuels: Danish Energy Agency, Technology Data for Renewable Fuels, v0014 (CC BY 4.0), alkaline and PEM electrolysers of 10 and 100 MW.
  dea_storage: Danish Energy Agency, Technology Data for Energy Storage, v9 (CC BY 4.0).
  dea_plants: Danish Energy Agency, Technology Data for Energy Plants, the low-temperature PEM fuel cell.
  batteries: Danish Energy Agency, Technology Data for Energy Storage, v9 (CC BY 4.0), and NREL's Annual Technology Baseline 2024.
  stoeckl: Stöckl et al. 2021, arXiv:2005.03464, and the Danish Energy Agency's Technology Data for Energy Storage, v9 (CC BY 4.0).
  baumhof: Baumhof et al. 2023, the assumptions of their model of an alkaline electrolyser.

values:
  prices.currency: {value: EUR, source: chosen}
  prices.settlement: {value: market, if: prices.spot, source: chosen}
  prices.imbalance_per_mwh: {value: 10.0, source: chosen}
  prices.surplus_per_mwh: {value: 60.0, source: chosen}
  prices.spread_per_mwh: {value: 10.0, source: chosen}
  prices.import_fee_per_mwh: {value: 10.0, source: chosen}
  prices.subsidy_per_mwh: {value: 0.0, source: chosen}
  prices.subsidy_at_negative_spot: {value: false, source: chosen}
  prices.hydrogen_per_kg: {value: 6.0, source: chosen}
  prices.hydrogen_storage_per_kg: {value: 0.0, source: chosen}

  plant.recommended:
    value: true
    if: wind.actual
    unless: [plant.electrolyser_mw, plant.fuel_cell_mw, plant.hydrogen_tank_mwh, plant.hydrogen_tank_kg, plant.heat_tank_mwh, plant.battery_mw, plant.battery_mwh]
    source: chosen
  plant.technology: {value: best, source: chosen}
  plant.electrolyser_mw: {value: 0.0, source: chosen}
  plant.fuel_cell_mw: {value: 0.0, source: chosen}
  plant.hydrogen_tank_mwh: {value: 0.0, unless: [plant.hydrogen_tank_kg], source: chosen}
  plant.heat_tank_mwh: {value: 0.0, source: chosen}
  plant.hydrogen_supply: {value: false, source: chosen}
  plant.electrolyser_kwh_per_kg: {value: 58.5, unless: [plant.electrolyser_efficiency], source: dea_fuels}
  plant.electrolyser_minimum_load: {value: 0.15, source: baumhof}
  plant.electrolyser_degradation_per_1000_h: {value: 0.0013, unless: [plant.electrolyser_degradation_per_year], source: dea_fuels}
  plant.electrolyser_stack_life_h: {value: 80000.0, source: dea_fuels}
  plant.fuel_cell_efficiency: {value: 0.423, source: dea_plants}  # 50% of the lower heating value.
  plant.battery_round_trip: {value: 0.88, source: batteries}
  plant.battery_wear_per_mwh: {value: 2.5, source: dea_storage}

  dispatch.policy: {value: best, source: chosen}

  sizing.discount_rate: {value: 0.07, source: chosen}
  sizing.hydrogen_incentive_per_mwh: {value: [0.0, 0.0], unless: [prices.hydrogen_incentive_per_mwh], source: chosen}
  sizing.electrolyser_cost_per_kw: {value: [1100.0, 2400.0], source: dea_fuels}
  sizing.electrolyser_efficiency: {value: [0.5453, 0.5943], source: dea_fuels}  # 61 to 56 kWh/kg.
  sizing.electrolyser_life_years: {value: [25.0, 25.0], source: dea_fuels}
  sizing.hydrogen_upkeep: {value: 0.04, source: dea_fuels}
  sizing.stack_share: {value: 0.13, source: dea_fuels}
  sizing.stack_life_h: {value: [65000.0, 95000.0], unless: [plant.electrolyser_stack_life_h], source: dea_fuels}
  sizing.hydrogen_tank_cost_per_kg: {value: [450.0, 750.0], source: stoeckl}
  sizing.hydrogen_tank_life_years: {value: [20.0, 20.0], source: stoeckl}
  sizing.hydrogen_tank_upkeep: {value: 0.02, source: stoeckl}
  sizing.heat_tank_cost_per_kwh: {value: 3.8, source: dea_storage}
  sizing.heat_tank_life_years: {value: 40.0, source: dea_storage}
  sizing.fuel_cell_upkeep: {value: 0.05, source: dea_plants}
  sizing.fuel_cell_cost_per_kw: {value: [1300.0, 1900.0], source: dea_plants}
  sizing.fuel_cell_efficiency: {value: [0.5, 0.5], source: dea_plants}
  sizing.fuel_cell_life_years: {value: [10.0, 10.0], source: dea_plants}
  sizing.battery_cost_per_kwh: {value: [170.0, 330.0], source: batteries}
  sizing.battery_cost_per_kw: {value: [245.0, 390.0], source: batteries}
  sizing.battery_power_per_mwh: {value: best, source: chosen}
  sizing.battery_life_years: {value: [15.0, 15.0], source: batteries}
  sizing.battery_cycles: {value: [5000.0, 10000.0], source: chosen}
  sizing.battery_upkeep: {value: 0.025, source: batteries}
  sizing.battery_efficiency: {value: 0.88, source: batteries}
  sizing.depth_of_discharge: {value: [1.0, 1.0], source: chosen}
