# A 90 MW farm on DTU's example year and its market prices, with the plant that windh2 recommends.
name: demo
capacity_mw: 90
defaults: 2025
market_timezone: CET
assumed: [offtake, plant.import_limit_mw, grid, outlook, project]  # All of these are made up.
wind:
  actual: {files: dtu-example-wind.csv.gz, column: actual_pu}
  forecast: {files: dtu-example-wind.csv.gz, column: forecast_pu}
prices:
  currency: EUR
  spot: {files: dtu-example-prices.csv.gz, column: spot_per_mwh}
  up: {files: dtu-example-prices.csv.gz, column: up_per_mwh}
  down: {files: dtu-example-prices.csv.gz, column: down_per_mwh}
  spot_forecast: {files: dtu-example-prices.csv.gz, column: spot_forecast_per_mwh}
plant:
  import_limit_mw: 10
offtake:
  use: methanol
  kg_per_h: 150
  price_per_kg: 9
  cover_per_kg: 25  # By lorry, at short notice, for a customer who must keep running.
outlook: {files: demo-outlook.csv, unit: per_mwh}  # Three made-up cases, and no one's forecast.
project: {start_year: 2028, construction_years: 2, grant_share: 0.2}
grid: {case: case30, bus: 12}
