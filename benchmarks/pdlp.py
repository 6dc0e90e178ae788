"""OR-Tools' PDLP on an association problem's LP: python benchmarks/pdlp.py FILE.npz TOLERANCE

scale.py runs this, in an interpreter of its own if need be, because OR-Tools pins protobuf. PDLP's
answer only nearly keeps the constraints. So it is scaled down until it does, and the gap is taken
to the bound at its prices. Neither that nor building the matrix is timed.
"""

import json
import sys
import time

import numpy as np
from ortools.pdlp import solvers_pb2
from ortools.pdlp.python import pdlp
from scipy import sparse

THREADS = 2


def main() -> None:
    problem, tolerance = np.load(sys.argv[1]), float(sys.argv[2])
    user, station, needed, value, budget = (
        problem[name] for name in ("user", "station", "needed", "value", "budget")
    )
    users, link, ones = user.max() + 1, np.arange(len(user)), np.ones(len(user))
    places = np.concatenate((user, users + station)), np.tile(link, 2)
    program = pdlp.QuadraticProgram()
    program.objective_vector = -value
    program.constraint_matrix = sparse.csc_matrix(
        (np.concatenate((ones, needed)), places), (users + len(budget), len(link))
    )
    program.constraint_upper_bounds = np.concatenate((np.ones(users), budget))
    program.constraint_lower_bounds = np.full(users + len(budget), -np.inf)
    program.variable_lower_bounds, program.variable_upper_bounds = 0 * ones, ones
    settings = solvers_pb2.PrimalDualHybridGradientParams(num_threads=THREADS)
    criteria = settings.termination_criteria.simple_optimality_criteria
    criteria.eps_optimal_relative = criteria.eps_optimal_absolute = tolerance

    began = time.monotonic()
    answer = pdlp.primal_dual_hybrid_gradient(program, settings)
    seconds = time.monotonic() - began

    share = np.clip(answer.primal_solution, 0, 1)
    share /= np.maximum(np.bincount(user, share), 1)[user]
    share /= np.maximum(np.bincount(station, share * needed, len(budget)) / budget, 1)[station]
    price, best = np.maximum(-answer.dual_solution[users:], 0), np.zeros(users)
    np.maximum.at(best, user, value - price[station] * needed)
    print(
        json.dumps({"seconds": seconds, "gap": 1 - share @ value / (best.sum() + price @ budget)})
    )


if __name__ == "__main__":
    main()
