"""Power contracts, the hydrogen premium and the exemption from matching, on cases worked by hand."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from markets import operator_of_a_day, reference_plant
from random_trading import SLACK, assert_lawful, steps_in, trading_on
from windh2_solvers.constants import HIGHER_HEATING_VALUE_MWH_PER_KG
from windh2_solvers.market.bids import BidCurves
from windh2_solvers.market.flows import Flows, PlantState
from windh2_solvers.market.power_contract import PowerContract
from windh2_solvers.market.prices import Offtake, Prices
from windh2_solvers.market.settlement import settle
from windh2_solvers.market.temporal_correlation import exempt_steps, unmatched_shares
from windh2_solvers.optimisation.day import DayAhead, GridOffer, Limits
from windh2_solvers.optimisation.outcome import run_scenarios
from windh2_solvers.optimisation.planner import Planner
from windh2_solvers.optimisation.stochastic_commitment import commit_per_step
from windh2_solvers.plant.devices import Battery, Electrolyser, FuelCell, HydrogenTank, Plant

FARM = Plant(capacity_mw=90, export_limit_mw=90)
# It makes 20 kg from a MWh, so hydrogen at 4 per kg pays 80 for that MWh.
ELECTROLYSER = replace(
    FARM, electrolyser=Electrolyser(power_mw=20, efficiency=20 * HIGHER_HEATING_VALUE_MWH_PER_KG)
)
BATTERY = replace(FARM, battery=Battery(power_mw=10, capacity_mwh=20, round_trip=0.81))
STEPS = steps_in(4)
NO_LIMITS = Limits(risk=0.05, tolerance_mwh=0, shortfall_limit=False)


def contract(kind, price_per_mwh, **volume):
    return PowerContract(kind=kind, price_per_mwh=price_per_mwh, **volume)


def market(spot, power_contract=None, steps=STEPS, **terms):
    """Prices that repeat, with imbalance prices 10 either side of spot."""
    spot = np.resize(spot, steps).astype(float)
    return replace(
        Prices.flat(steps, market=True, **terms),
        electricity_per_mwh=spot,
        imbalance_per_mwh=spot + 10,
        surplus_per_mwh=spot - 10,
        power_contract=power_contract,
    )


def known(plant, prices, wind_mw=50.0, **options):
    """Days whose wind and spot come as forecast."""
    wind_mw = np.resize(wind_mw, len(prices.electricity_per_mwh)).astype(float)
    return trading_on(
        plant,
        prices,
        wind_mw,
        wind_mw,
        error_mw=0,
        spot_forecast_per_mwh=prices.electricity_per_mwh,
        **options,
    )


def first_curve(trading):
    curves = trading.operator().bid(2, trading.start)
    return np.column_stack([curves.price_per_mwh, curves.quantity_mw])[: curves.starts[1]]


def both_models(trading):
    """The flows and the start of the priced policy, and of perfect foresight."""
    return (trading.priced(), trading.start), trading.perfect()


def day_plan(plant, prices, grid=None):
    """The linear program's commitment of a day with 50 MW of wind, and the flows under it."""
    wind_mw = np.full((3, 24), 50.0)
    operator = operator_of_a_day(plant, prices[:24], wind_mw)
    ahead = DayAhead(day=0, forecast_mw=wind_mw[0], scenarios_mw=wind_mw, grid=grid)
    outlook = ahead.outlook(operator, PlantState())
    commitment_mw = commit_per_step(Planner(plant), outlook, NO_LIMITS)
    return commitment_mw, run_scenarios(operator, outlook, commitment_mw)


@pytest.mark.parametrize(
    ("terms", "paid"),
    [
        (contract("cfd", 65, share=0.5), [0.5 * 25 * 8, 0.5 * -35 * 8, 0, 0.5 * 65 * 8]),
        (contract("pay_as_produced", 65), [65 * 3] * 4),
        (contract("baseload", 65, mw=2), [2 * 25, 2 * -35, 2 * 75, 2 * 65]),
    ],
)
def test_a_quarter_hour_of_each_contract_and_of_the_premium(terms, paid):
    prices = market([40, 100, -10, 0], terms, steps=4, subsidy_per_mwh=5, hydrogen_premium_per_kg=1.5)
    powers = {
        "export_mw": 10,
        "own_export_mw": 8,
        "ppa_mw": 3,
        "hydrogen_made_mw": 100 * HIGHER_HEATING_VALUE_MWH_PER_KG,
    }
    flows = Flows.zeros(4)._replace(**{name: np.full(4, power) for name, power in powers.items()})
    income = settle(flows, prices, FARM, PlantState(), 0.25)
    assert_allclose(income.power_contract, np.divide(paid, 4))
    assert_allclose(income.subsidy, 5 * (8 + 3) / 4)
    assert_allclose(income.hydrogen_premium, 1.5 * 100 / 4)


@pytest.mark.parametrize(
    ("terms", "per_h"),
    [
        (contract("cfd", 65), [65 * 60, 65 * 40, 0]),
        (contract("pay_as_produced", 65, share=0.25), [65 * 15 + 40 * 45, 65 * 10 + 100 * 30, 65 * 10]),
        (contract("baseload", 65, mw=10), [40 * 60 + 250, 100 * 40 - 350, 850]),
    ],
)
def test_a_farm_behind_an_export_limit_earns_the_sum_by_hand(terms, per_h):
    trading = known(replace(FARM, export_limit_mw=60), market([40, 100, -20], terms), [80, 40, 40])
    for flows, start in both_models(trading):
        assert_allclose(trading.income(flows, start).profit, np.resize(per_h, 48), atol=1e-3)


@pytest.mark.parametrize(
    ("terms", "prices", "curve"),
    [
        (None, {}, [(0, 30), (80, 50)]),
        (contract("baseload", 65, mw=10), {}, [(0, 30), (80, 50)]),
        (contract("cfd", 65, share=0.5), {}, [(0, 30), (95, 50)]),  # 95 + (65 − 95) / 2 = 80
        (contract("cfd", 65, share=0.5), {"subsidy_per_mwh": 10}, [(-10, 30), (75, 50)]),
        (contract("cfd", 65), {}, [(0, 30)]),
        (contract("cfd", 85), {}, [(0, 50)]),
        (contract("pay_as_produced", 65, share=0.2), {}, [(0, 20), (80, 40)]),
        (contract("pay_as_produced", 65, share=0.8), {}, [(80, 10)]),
        (None, {"hydrogen_premium_per_kg": 1}, [(0, 30), (100, 50)]),
    ],
)
def test_a_bid_follows_what_a_mwh_is_worth(terms, prices, curve):
    trading = known(ELECTROLYSER, market(60, terms, hydrogen_per_kg=4, **prices))
    assert_allclose(first_curve(trading), curve, atol=1e-4)


def test_under_a_cfd_an_electrolyser_gives_up_a_purchase_only_together_with_an_export():
    plant = replace(ELECTROLYSER, import_limit_mw=20)
    trading = known(plant, market(60, contract("cfd", 100), hydrogen_per_kg=4), wind_mw=5)
    # Off, the electrolyser saves 15 MW at spot, and frees 5 MW for the strike: 15 p + 5 × 100 = 20 × 80.
    assert_allclose(first_curve(trading)[-1], (1100 / 15, 5), atol=1e-4)


@pytest.mark.parametrize(("subsidy", "lowest"), [(30, -30), (0, 0), (-20, 0), (-40, 20)])
def test_a_fixed_quantity_is_bid_from_the_price_at_which_it_pays_under_a_cfd(subsidy, lowest):
    prices = market(50, contract("cfd", 60, share=0.5), steps=1, subsidy_per_mwh=subsidy)
    assert_allclose(BidCurves.fixed(np.ones(1), prices).price_per_mwh, lowest)


@pytest.mark.parametrize(
    ("terms", "premium", "export_mw", "electrolyser_mw"),
    [
        (None, 0, 50, 0),
        (None, 1, 30, 20),
        (contract("cfd", 65), 0, 30, 20),
        (contract("cfd", 110), 1, 50, 0),
        (contract("pay_as_produced", 65, share=0.7), 0, 15, 0),
        (contract("pay_as_produced", 65, share=0.7), 1, 0, 15),
    ],
)
def test_every_model_takes_the_same_decision_at_a_spot_of_90(terms, premium, export_mw, electrolyser_mw):
    prices = market(90, terms, hydrogen_per_kg=4, hydrogen_premium_per_kg=premium)
    commitment_mw, planned = day_plan(ELECTROLYSER, prices)
    assert_allclose(commitment_mw, export_mw, atol=SLACK)
    for flows in (planned, *(flows for flows, _ in both_models(known(ELECTROLYSER, prices)))):
        assert_allclose(flows.export_mw, export_mw, atol=SLACK)
        assert_allclose(flows.electrolyser_mw, electrolyser_mw, atol=SLACK)


def test_a_ppa_takes_its_part_of_what_the_grid_can_host():
    grid = GridOffer(limit_mw=np.full(24, 40.0), saving_per_mwh=np.tile([9.0, 7, 5, 3], (24, 1)))
    assert_allclose(grid.free_mw(np.full(24, 15.0))[0], [0, 5, 10, 10])
    assert_allclose(day_plan(FARM, market(50, contract("pay_as_produced", 65, share=0.3)), grid)[0], 25)


def test_the_premium_lets_an_offtake_be_met_that_would_otherwise_be_replaced():
    due = Offtake(kg_per_h=np.full(STEPS, 200.0), price_per_kg=9, cover_per_kg=4)
    plant = replace(ELECTROLYSER, hydrogen_tank=HydrogenTank(capacity_mwh=10))
    for premium, replaced_share in ((0, 1), (1, 0)):
        trading = known(plant, replace(market(90, hydrogen_premium_per_kg=premium), offtake=due))
        flows = trading.priced()
        assert_allclose(
            flows.offtake_covered_mw, replaced_share * trading.period.prices.offtake_mw, atol=SLACK
        )


def test_a_cfd_is_not_paid_on_power_that_was_bought():
    plant = replace(BATTERY, import_limit_mw=10)
    trading = known(plant, market(np.repeat([-30, 40], 12), contract("cfd", 65)), wind_mw=0)
    for flows, start in both_models(trading):
        assert flows.battery_discharge_mw.sum() > 30
        assert_allclose(trading.income(flows, start).power_contract, 0, atol=SLACK)


@pytest.mark.parametrize(
    "plant",
    [
        BATTERY,
        replace(
            ELECTROLYSER,
            fuel_cell=FuelCell(power_mw=10, efficiency=0.5),
            hydrogen_tank=HydrogenTank(capacity_mwh=100),
        ),
    ],
)
def test_foresight_cannot_pass_the_farms_power_off_as_bought(plant):
    trading = known(replace(plant, import_limit_mw=10), market(200, contract("cfd", 65)))
    ceiling = trading.perfect()
    assert_lawful(trading, *ceiling)
    assert trading.profit(*ceiling) == pytest.approx(48 * 50 * 65)


@pytest.mark.parametrize("plant", [ELECTROLYSER, replace(BATTERY, export_limit_mw=60)])
def test_under_a_full_cfd_with_no_import_the_gain_hardly_depends_on_the_level_of_spot(plant):
    steps, random = steps_in(30), np.random.default_rng(0)
    wave = np.sin(np.arange(steps) / 5)
    shape = 1 + 0.4 * np.sin(np.arange(steps) * np.pi / 12) - 0.3 * wave + random.normal(0, 0.05, steps)
    forecast_mw = 45 + 40 * wave
    wind_mw = np.clip(forecast_mw + random.normal(0, 8, steps), 0, 90)

    def gain(mean_per_mwh, terms):
        prices = market(mean_per_mwh * shape, terms, steps, hydrogen_per_kg=4)
        trading = trading_on(plant, prices, wind_mw, forecast_mw)
        bare = trading.without_plant()
        return trading.profit(trading.priced()) - bare.profit(bare.priced())

    assert gain(100, contract("cfd", 65)) == pytest.approx(gain(50, contract("cfd", 65)), rel=0.01)
    assert gain(100, None) != pytest.approx(gain(50, None), rel=0.3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "share", "least"), [("battery", 1, 0.14), ("battery", 0.5, 0.64), ("contract", 1, 0.99)]
)
def test_the_share_of_the_gain_with_foresight_that_priced_earns_under_a_cfd(real_files, case, share, least):
    trading = reference_plant("dk2", case).with_terms(power_contract=contract("cfd", 65, share=share))
    bare = trading.without_plant()
    gain = trading.profit(trading.priced()) - bare.profit(bare.priced())
    assert gain >= least * (trading.profit(*trading.perfect()) - bare.profit(*bare.perfect()))


@pytest.mark.parametrize(("threshold", "electrolyser_mw"), [(20, [20, 5]), (35, [20, 20]), (5, [5, 5])])
def test_matching_holds_with_no_offtake_above_its_threshold(threshold, electrolyser_mw):
    prices = market([10, 30], hydrogen_per_kg=4, matching_threshold_per_mwh=threshold)
    trading = known(replace(ELECTROLYSER, import_limit_mw=20), replace(prices, matching="hourly"), wind_mw=5)
    for flows, _ in both_models(trading):
        assert_allclose(flows.electrolyser_mw, np.resize(electrolyser_mw, 48), atol=SLACK)


def test_the_exemption_goes_by_the_hours_mean_price():
    prices = market([10, 10, 10, 40, 10, 30, 30, 30], steps=steps_in(4, 0.25), hydrogen_per_kg=4)
    assert list(exempt_steps(prices, 0.25)[:8]) == [True] * 4 + [False] * 4
    plant = replace(ELECTROLYSER, import_limit_mw=20)
    for flows, _ in both_models(known(plant, replace(prices, matching="hourly"), wind_mw=0, step_h=0.25)):
        assert_allclose(flows.electrolyser_mw, np.resize([20] * 4 + [0] * 4, 192), atol=SLACK)
        assert_allclose(flows.commitment_mw, flows.export_mw, atol=SLACK)


@pytest.mark.parametrize(
    ("matching", "shares"), [("none", [0, 0, 0]), ("hourly", [0, 0.8, 0]), ("monthly", [4 / 30] * 3)]
)
def test_the_share_of_metered_electrolysis_that_is_unmatched(matching, shares):
    flows = Flows.zeros(3)._replace(electrolyser_mw=np.full(3, 10.0), ppa_mw=np.array([2.0, 2, 0]))
    prices = replace(market([50, 50, 10], steps=3), matching=matching)
    assert_allclose(unmatched_shares(flows, np.array([16.0, 4, 0]), prices, np.ones(3, int), 1.0), shares)
