"""Sizing the demo's plant beside PyPSA, and a whole command after a change of price beside bare highspy."""

import tempfile

import numpy as np

import windh2
from benchmarks.peers.plant import pypsa_design
from benchmarks.recommendation import EVERY_DEVICE
from benchmarks.timing import command, ratio, timed
from support import in_memory, sizing_of
from windh2_solvers.sizing.recommendation import search_all

_OTHER_PRICE = "offtake.price_per_kg=8.5"
_ONE_YEAR = ("outlook=null", "project=null")
"""PyPSA sizes on the history alone, so the demo does too."""


def main() -> None:
    with tempfile.TemporaryDirectory() as out:
        sizing = "run", "demo", "--only", "sizing", "--out", out, *(f"--set={text}" for text in _ONE_YEAR)
        command(*sizing)
        command_s, _ = command(*sizing, "--set", _OTHER_PRICE)
        published = windh2.sql("SELECT max(npv) FROM sizing_recommendation", out=out).iloc[0, 0]
        problem, valuation = sizing_of(in_memory("demo", *_ONE_YEAR, _OTHER_PRICE, out=out))
    search_s, results = timed(lambda: search_all(problem, valuation))
    npv = max(valuation.npv(result.design) for result in results.values())
    peer_s, (peers, _, highs_s) = timed(lambda: pypsa_design(valuation, EVERY_DEVICE))
    replayed = valuation.npv(peers)
    print(f"Replayed, our design is worth {npv / 1e6:.2f} million, and PyPSA's {replayed / 1e6:.2f}")
    ratio("Sizing the whole plant on a year, beside PyPSA", search_s, peer_s, npv >= replayed, 10)
    agree = bool(np.isclose(published, npv))
    ratio("windh2 run --only sizing after a change of price, beside highspy", command_s, highs_s, agree, 1)
