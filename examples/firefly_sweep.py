"""The firefly sweep of Pieprzycki and Filipowicz (2023), measured against the proven optima.

300 settings of alpha, beta0 and gamma, each run 10 times with 50 fireflies for 100 iterations, on
two systems. If it is stopped, the same command continues.

    python examples/firefly_sweep.py --jobs 2
"""

import argparse

import rrapdsl

MODELS = ["bridge_narrow", "ten_unit_free"]


def sweep(out: str, jobs: int, gamma: str, quick: bool) -> rrapdsl.StudyResult:
    steps = "0.1,1" if quick else "0.1:1:0.1"
    return rrapdsl.study(
        MODELS,
        algo="fa",
        grid={
            "fa.preset": "paper",
            "fa.alpha": steps,
            "fa.beta0": steps,
            "fa.gamma": gamma,
        },
        runs=3 if quick else 10,
        population=50,
        iterations=5 if quick else 100,
        jobs=jobs,
        out=out,
    )


def describe(result: rrapdsl.StudyResult) -> None:
    for experiment in result.experiments:
        best, tukey = experiment.settings[0], experiment.tukey
        successes = sum(setting.successes for setting in experiment.settings)
        runs = sum(setting.runs for setting in experiment.settings)
        print(f"{experiment.model}: the optimum is {experiment.optimum.objective:.8f}")
        print(f"  {successes} of {runs} runs came within {result.success_gap:g} of it")
        if best.gap:
            print(f"  the best setting is {best.setting}, with a mean gap of {best.gap.mean:.3g}")
        for name, test in ("ANOVA", experiment.anova), ("Kruskal-Wallis", experiment.kruskal):
            chance = f"p = {test.p:.2g}" if test.p else "p < 1e-300"
            print(f"  {name}: {test.note or f'{test.statistic:.4g}, {chance}'}")
        print(f"  Tukey's test cannot tell {len(tukey.like_best)} other settings from the best")
    pearson = result.correlations[0].pearson
    print("Correlation between the models:", pearson.note or f"r = {pearson.statistic:.3f}")
    print(f"The heatmaps are in {result.folder}/report.html")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--out", help="the study's folder")
    parser.add_argument("--jobs", type=int, default=1, help="how many processes")
    parser.add_argument("--gamma", default="0.01,0.1,1", help="the values of gamma to try")
    parser.add_argument("--quick", action="store_true", help="a coarse grid and short runs")
    arguments = parser.parse_args()
    out = arguments.out or ("firefly_sweep_quick" if arguments.quick else "firefly_sweep")
    print(f"Each run is added to {out}/runs.csv as it ends.", flush=True)
    try:
        describe(sweep(out, arguments.jobs, arguments.gamma, arguments.quick))
    except rrapdsl.ModelError as error:
        parser.exit(2, f"{error}\n")
