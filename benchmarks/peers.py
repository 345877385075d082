"""herdlaw beside Bambi with nutpie: one model, the same priors, 4 chains × 1,000 draws.

python benchmarks/peers.py TABLE [--limit SECONDS]

TABLE has the columns N, G, Taxa, Class, Data_type. It is grown 10 and 100 times, by copying its
taxa and by copying the rows of each, with a little noise. Each fit is a new process, timed from
its start to the posterior, after one run that fills each tool's compile cache. Bambi cannot
correlate taxon intercepts with slopes, so its model is the simpler by that one parameter.
"""

import argparse
import json
import sys
import tempfile
import time
from pathlib import Path


def with_herdlaw(path: str) -> tuple[float, object]:
    import herdlaw
    from herdlaw.fitting.convergence import sample_checked
    from herdlaw.fitting.fit import bind
    from herdlaw.fitting.sampler import Sampling
    from herdlaw.fitting.spec import load_model

    model = bind(load_model("power-law-shared"), herdlaw.read(path))
    trace, _ = sample_checked(model.problem, Sampling(tune=1000), 0)
    from numpy.random import default_rng

    draws = model.complete(model.effects(trace.draws), default_rng(0))  # every taxon's line too
    return trace.seconds, draws["slope"].reshape(4, -1, 2)


def with_bambi(path: str) -> tuple[float, object]:
    import bambi
    import numpy as np
    import nutpie
    import pandas as pd

    frame = pd.read_csv(path).assign(x=lambda own: np.log(own["N"]), y=lambda own: np.log(own["G"]))
    frame["counted"] = 1.0 * (frame["Data_type"] == "Count")

    def effects(sd: float) -> object:
        return bambi.Prior("Normal", mu=0, sigma=bambi.Prior("HalfNormal", sigma=sd))

    priors = {
        "Class": bambi.Prior("Normal", mu=1.5, sigma=2),
        "Class:x": bambi.Prior("Normal", mu=5 / 12, sigma=0.5),
        "counted": bambi.Prior("Normal", mu=0, sigma=2),
        "1|Taxa": effects(1.5),
        "x|Taxa": effects(0.3),
        "sigma": bambi.Prior("HalfNormal", sigma=1),
    }
    model = bambi.Model("y ~ 0 + Class + Class:x + counted + (x | Taxa)", frame, priors=priors)
    model.build()
    compiled = nutpie.compile_pymc_model(model.backend.model)
    began = time.perf_counter()
    trace = nutpie.sample(compiled, chains=4, draws=1000, tune=1000, seed=0, progress_bar=False)
    return time.perf_counter() - began, trace.posterior["Class:x"].to_numpy()


def one_fit(tool: str, path: str, began: float) -> None:
    sampling, slopes = {"herdlaw": with_herdlaw, "bambi": with_bambi}[tool](path)
    process = time.time() - began
    from arviz_stats.base import array_stats

    ess = min(float(array_stats.ess(slopes[..., index])) for index in range(2))
    print(
        json.dumps(
            {"process_s": process, "sampling_s": sampling, "ess": ess, "ess_per_s": ess / sampling}
        )
    )


def main() -> None:
    import numpy as np
    import pandas as pd

    from measure import measure

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table")
    parser.add_argument("--limit", type=float, default=120, help="seconds allowed to one fit")
    arguments = parser.parse_args()
    base, rng, rows = pd.read_csv(arguments.table), np.random.default_rng(0), []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        for times, growth in [
            (1, "warm-up"),
            (1, ""),
            (10, "rows"),
            (100, "rows"),
            (10, "taxa"),
            (100, "taxa"),
        ]:
            copies = (
                base.assign(Taxa=base["Taxa"] + f"_{copy}" * (growth == "taxa"))
                for copy in range(times)
            )
            frame = pd.concat(copies, ignore_index=True)
            frame[["N", "G"]] *= rng.lognormal(0, 0.02 * (times > 1), (len(frame), 2))
            frame.to_csv(path, index=False)
            for tool in ("herdlaw", "bambi"):
                found = measure(
                    sys.executable,
                    __file__,
                    "--one",
                    tool,
                    path,
                    time.time(),
                    limit=arguments.limit,
                )
                figures = (
                    json.loads(found.output)
                    if found.status == 0
                    else {"note": "over the limit" if found.status is None else "failed"}
                )
                rows.append({"rows": len(frame), "more": growth, "tool": tool} | figures)
                print(rows[-1], file=sys.stderr)
    print(pd.DataFrame(rows).round(2).to_string(index=False))


if __name__ == "__main__":
    one_fit(*sys.argv[2:4], float(sys.argv[4])) if sys.argv[1:2] == ["--one"] else main()
