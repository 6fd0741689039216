"""PyPSA, set up to say nothing and to solve with HiGHS on one thread."""

import logging

import pypsa

for library in ("pypsa", "linopy"):
    logging.getLogger(library).setLevel(logging.ERROR)
pypsa.options.api.legacy_string_dtype = True  # Its default, which it otherwise warns about.

SOLVER = {"solver_name": "highs", "io_api": "direct", "solver_options": {"output_flag": False, "threads": 1}}


def network_of(steps: int) -> pypsa.Network:
    network = pypsa.Network()
    network.set_snapshots(range(steps))
    return network
