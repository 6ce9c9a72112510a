"""Race the default engine against HiGHS and SCIP, one run after another, and draw gap against time.

    python benchmarks/engines.py --out out/race
    python benchmarks/engines.py --out out/race --case paper.toml FOLDER/table-4 FOLDER/tables-1-3 [--plants SHARED]

Without folders it uses generated instances. The baselines run on a subset only, and under their own time limit.
SCIP is stopped sooner once it can no longer beat HiGHS, and SCIP with cuts runs on the small trees alone.
It writes runs.jsonl, summary.md and gaps.html. Run it on a machine that is doing nothing else.
"""

import argparse
import contextlib
import fnmatch
import json
import math
import os
import resource
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

from engines_summary import GAPS, draw, seconds_to, summary
from targets_cases import HARD_DAYS

METHODS = {
    "default": {},
    "HiGHS": {"engine": "milp", "solver": "highs", "cuts": "none"},
    "SCIP": {"engine": "milp", "solver": "scip", "cuts": "none"},
    "SCIP with cuts": {"engine": "branch-and-cut"},
}
GENERATED = [
    "L2_K4_T5_Inst1",
    "L3_K3_T6_Inst1",
    "L3_K2_T10_Inst1",
    "L4_K4_T7_Inst1",
    "L4_T24_Sce250_Inst1",
    "L10_T24_Sce500_Inst1",
    "L6_T24_Sce2000_Inst1",
]
# Two small trees of each shape, and four trees above 4,000 nodes.
SUBSET = "*L[24]_K4_T5_Inst1,*L[23]_K3_T6_Inst1,*L4_K4_T7_Inst1,*L3_K2_T12_Inst1,*L4_T24_Sce250_*,*L10_T24_Sce500_*"
PLANTS = ("west", "hybrid", "ccgt", "reserve-battery", "nonconvex-ccgt")
SMALL_NODES = 400
BASELINE_GAP = 1e-3  # on any but a small tree
LEAST_SCIP_SECONDS = 40


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folders", nargs="*", type=Path)
    parser.add_argument("--case", type=Path, help="needed with folders")
    parser.add_argument(
        "--plants", type=Path, metavar="SHARED", help="also race on real plants, from this folder"
    )
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--time-limit", type=float, default=60, help="for the default engine")
    parser.add_argument("--baseline-limit", type=float, default=150)
    parser.add_argument(
        "--subset", default=SUBSET, help="patterns of the instances that the baselines run on"
    )
    parser.add_argument("--one", nargs=2, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.folders and options.case is None:
        parser.error("folders need --case")
    return options


def problem_of(instance: str, case: Path | None, shared: Path | None):
    """A file of a tree, a generated instance's name, or PLANT@DAY with a plant of `targets_cases`."""
    if "@" in instance:
        from datetime import date

        from targets_in_process import loaded, offer_problem

        from selfsched.core.settings import Settings
        from selfsched.engines.control import Control
        from selfsched.strategies.hedge import with_hedge

        plant, day = instance.split("@")
        problem = offer_problem(loaded(plant, shared), date.fromisoformat(day)).problem
        return replace(with_hedge(problem, Settings(), Control()), spread_confidence=None)
    if case is not None:
        from selfsched.files.case.reader import load_case
        from selfsched.files.trees.instance import load_problem

        return load_problem(Path(instance), load_case(case))
    from selfsched.experiments import generators

    sizes = {part.rstrip("0123456789"): int(part.lstrip("LKTSceInst")) for part in instance.split("_")}
    if "Sce" in sizes:
        return generators.paper_problem(generators.long_tree(sizes["Sce"], sizes["Inst"]), sizes["L"])
    return generators.paper_problem(generators.k_ary_tree(sizes["K"], sizes["T"], sizes["Inst"]), sizes["L"])


def run_one(instance: str, method: str, options: argparse.Namespace) -> dict:
    """In a process of its own, so that its peak memory is its own. The clock starts once all is loaded."""
    from selfsched.core.errors import NoScheduleError
    from selfsched.core.settings import Settings
    from selfsched.engines.control import Control
    from selfsched.strategies.plan import plan

    problem, trace = problem_of(instance, options.case, options.plants), []
    if method == "default":
        import piqp  # noqa: F401 (all are loaded before the clock starts)
        import scipy.sparse  # noqa: F401

        import selfsched.engines.dp.solve
        from selfsched.engines.dp.compiling import load_kernels, load_later_kernels
        from selfsched.engines.dp.model import Model

        load_kernels(model := Model(problem))
        load_later_kernels(model)
    else:
        import selfsched.engines.milp.solve  # noqa: F401
    limit = options.time_limit if method == "default" else options.baseline_limit
    control = Control(limit, lambda progress: trace.append((progress.seconds, progress.gap)))
    gap = min(GAPS) if method == "default" or problem.tree.size < SMALL_NODES else BASELINE_GAP
    objective, bound = None, math.inf
    # A baseline may have no schedule by its limit.
    with contextlib.nullcontext() if method == "default" else contextlib.suppress(NoScheduleError):
        found = plan(problem, Settings(gap=gap, time_limit=limit, **METHODS[method]), control)
        objective, bound = found.objective, found.bound
        trace.append((control.seconds, found.gap))
    peak = max(resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return {
        "instance": Path(instance).stem,
        "group": Path(instance).parent.name or ("plants" if "@" in instance else "generated"),
        "nodes": problem.tree.size,
        "small": problem.tree.size < SMALL_NODES,
        "method": method,
        "limit": limit,
        "objective": objective,
        "bound": bound if math.isfinite(bound) else None,
        "megabytes": peak / (1e6 if sys.platform == "darwin" else 1e3),
        "trace": [(seconds, gap) for seconds, gap in trace if math.isfinite(gap)],
    }


def main() -> None:
    options = arguments()
    if options.one:
        print(json.dumps(run_one(*options.one, options)))
        return
    instances = [
        str(path) for folder in options.folders for path in sorted(folder.glob("*.csv"))
    ] or GENERATED
    if options.plants is not None:
        instances = instances + [f"{plant}@{HARD_DAYS[plant][1]}" for plant in PLANTS]
    options.out.mkdir(parents=True, exist_ok=True)
    runs = []
    with (options.out / "runs.jsonl").open("w") as record:
        for instance in instances:
            raced = any(fnmatch.fnmatch(Path(instance).stem, each) for each in options.subset.split(","))
            for method in METHODS if raced or "@" in instance else ["default"]:
                if method == "SCIP with cuts" and not runs[-1]["small"]:
                    continue
                command = [sys.executable, __file__, *sys.argv[1:], "--one", instance, method]
                if method == "SCIP":
                    enough = max(seconds_to(runs[-1], BASELINE_GAP), LEAST_SCIP_SECONDS)
                    command += ["--baseline-limit", str(min(enough, options.baseline_limit))]
                line = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout
                runs.append(json.loads(line))
                print(line, end="", file=record, flush=True)
                print(runs[-1]["instance"], method, runs[-1]["trace"][-1:], file=sys.stderr)
    text = f"{os.cpu_count()} cores.\n\n{summary(runs)}"
    (options.out / "summary.md").write_text(text)
    draw(runs).write_html(options.out / "gaps.html")
    print(text)


if __name__ == "__main__":
    main()
