import numpy as np
from scipy import stats

from herdlaw.case_studies.pareto import SHAPES, measures


def test_the_short_cut_gives_what_drawing_every_group_does():
    rng, groups, seeds = np.random.default_rng(0), 10_000, 400
    measured = measures(rng, groups, seeds)
    for index in (0, 10, 19):
        sizes = 1 + rng.pareto(SHAPES[index], (seeds, groups))
        total = sizes.sum(axis=1)
        direct = {
            "mean": sizes.mean(axis=1),
            "median": np.median(sizes, axis=1),
            "together": (sizes * (sizes - 1)).sum(axis=1) / (total * (total - 1)),
        }
        for name, values in direct.items():
            assert stats.ks_2samp(values, measured[name][:, index]).pvalue > 0.001
