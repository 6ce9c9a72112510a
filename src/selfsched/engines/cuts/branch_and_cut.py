"""Branch-and-cut on SCIP, after Section 5.3 of the paper."""

from typing import Any

import numpy as np
import pyscipopt

from selfsched.engines.cuts.separator import Separator
from selfsched.engines.milp.model import Model
from selfsched.engines.milp.run import Answer, Request
from selfsched.engines.milp.scip import Scip

NODES_WITH_16 = 50
LEAST_VIOLATION = 1e-3  # as a share of max_mw


class _Callback(pyscipopt.Sepa):
    """Separates (16) in the first 50 branch-and-bound nodes, and every other family in all of them."""

    def __init__(self, model: Model, scip: Scip) -> None:
        self.scip, self.separator = scip, Separator(model)
        self.values = np.zeros(len(model.lower))
        self.watched = [scip.variables[column] for column in self.separator.columns]

    def sepaexeclp(self) -> dict[str, Any]:
        solver, variables = self.model, self.scip.variables
        self.values[self.separator.columns] = [variable.getLPSol() for variable in self.watched]
        with_16 = solver.getNTotalNodes() <= NODES_WITH_16
        matrix, upper = self.separator.violated(self.values, with_16=with_16, least=LEAST_VIOLATION)
        starts, columns, coefficients = matrix.indptr.tolist(), matrix.indices.tolist(), matrix.data.tolist()
        result = pyscipopt.SCIP_RESULT.DIDNOTFIND
        for cut, most in enumerate(upper.tolist()):
            row = solver.createEmptyRowSepa(self, "paper", lhs=None, rhs=most, local=False)
            solver.cacheRowExtensions(row)
            for entry in range(starts[cut], starts[cut + 1]):
                solver.addVarToRow(row, variables[columns[entry]], coefficients[entry])
            solver.flushRowExtensions(row)
            infeasible = solver.addCut(row)
            solver.releaseRow(row)
            self.scip.cuts += 1
            if infeasible:
                return {"result": pyscipopt.SCIP_RESULT.CUTOFF}
            result = pyscipopt.SCIP_RESULT.SEPARATED
        return {"result": result}


def branch_and_cut(model: Model, request: Request) -> Answer:
    scip = Scip(model, request)
    scip.solver.includeSepa(_Callback(model, scip), "paper", "Pan and Guan's cuts", priority=1000, freq=1)
    scip.solver.setParam("separating/paper/expbackoff", 1)
    return scip.solve()
