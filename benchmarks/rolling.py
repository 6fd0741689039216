"""A year's backtest of `priced`, beside PyPSA's rolling horizon on the same plant and forecasts."""

from dataclasses import replace

from benchmarks.peers.rolling import pypsa_positions_mw
from benchmarks.timing import ratio, timed
from markets import reference_plant
from real_sets import FOLDER
from windh2_solvers.market.flows import Flows


def main() -> None:
    if not FOLDER.is_dir():
        print(f"skipped: the operators' files are not in {FOLDER}")
        return
    trading = reference_plant("dk2", "all")
    trading = replace(trading, days=trading.days[:365])
    ours_s, ours = timed(lambda: trading.profit(trading.priced()), 9)
    peer_s, positions_mw = timed(lambda: pypsa_positions_mw(trading))

    # PyPSA's positions meet the wind that came under the same real-time rule, which is not timed.
    operator, state, days = trading.operator(), trading.start, []
    for day, position_mw in zip(trading.days, positions_mw.reshape(-1, 24), strict=True):
        days.append(operator.run(day, state, position_mw))
        state = days[-1].state_after(-1)
    peers = trading.profit(Flows.joined(days))
    print(f"In {len(days)} days, priced earns {ours / 1e6:.2f} million, and PyPSA {peers / 1e6:.2f}")
    ratio("A year's backtest, beside PyPSA's rolling horizon", ours_s, peer_s, ours >= peers, 1000)
