"""Ishikawa and Ishikawa: outliers, bias and variance factors, and order statistics."""

import math
from collections.abc import Iterator

import fleetlife as fl
from validation.published.row import Row
from validation.published.whittaker_saunders import samples_of

SOURCE = "Ishikawa and Ishikawa"

# The printed values, then those computed independently with SciPy.
TABLE_6_1 = {
    "1": (("0.887", "108040"), (0.95122, 111206.8)),
    "2": (("2.541", "47680"), (2.72350, 48162.5)),
}
TABLE_6_2 = {
    "2": (
        ("0.95", "1.05", "9.07", "11.70"),
        (0.947, 1.053, 9.068, 11.698),
        (0.947, 0.892, 7.349, 9.260),
    ),
    "3": (
        ("1.63", "1.50", "1.35", "1.20"),
        (1.635, 1.500, 1.349, 1.200),
        (1.635, 1.447, 1.269, 1.109),
    ),
}
TABLE_8_1 = {
    2: (("1.73", "0.71"), (1.730, 0.713)),
    3: (("1.37", "0.35"), (1.369, 0.344)),
    4: (("1.25", "0.22"), (1.247, 0.224)),
    5: (("1.187", "0.164"), (1.186, 0.166)),
    10: (("1.088", "0.073"), (1.0835, 0.0710)),
    20: (("1.047", "0.033"), (1.0401, 0.0330)),
}


def rows() -> Iterator[Row]:
    for name, data in samples_of("ishikawa_table6_1").items():
        params = fl.classical.mle(fl.Weibull(), data).params
        for key, printed, checked in zip(params, *TABLE_6_1[name], strict=True):
            reason = "The table's figures do not maximise the likelihood."
            yield Row(
                f"{SOURCE}, Table 6.1",
                f"Example {name}, {key}",
                printed,
                params[key],
                checked,
                1e-5,
                reason,
            )
    yield from _table_6_2()
    yield from _table_8_1()
    yield from _order_statistics()


def _table_6_2() -> Iterator[Row]:
    samples = samples_of("ishikawa_table6_2")
    reason = "The text censors the long lives, but the table drops them."
    for name, (printed, *checked) in TABLE_6_2.items():
        for by, expected in zip(("dropping", "censoring"), checked, strict=True):
            # No step is to be chosen here, only shown.
            steps = fl.classical.high_time_outliers(fl.Weibull(), samples[name], by, jump=100).steps
            for step, ours in enumerate(steps["shape"]):
                quantity = f"Example {name}, shape after {by} {step}"
                why = reason if by == "censoring" and step else ""
                yield Row(
                    f"{SOURCE}, Table 6.2",
                    quantity,
                    printed[step],
                    ours,
                    expected[step],
                    6e-4 / expected[step],
                    why,
                )


def _table_8_1() -> Iterator[Row]:
    found = fl.classical.unbiasing_table(fl.Weibull(), TABLE_8_1, samples=200_000)
    names = {"bias factor": "spread_factor", "variance factor": "variance_factor"}
    for (_, row), (size, known) in zip(found.iterrows(), TABLE_8_1.items(), strict=True):
        for (name, column), printed, checked in zip(names.items(), *known, strict=True):
            # Four standard errors of the difference between two simulations of this size.
            tolerance = 4 * 2**0.5 * row[f"{column}_error"] / checked
            reason = "The print comes from 2,000 samples."
            yield Row(
                f"{SOURCE}, Table 8.1",
                f"n = {size}, {name}",
                printed,
                row[column],
                checked,
                tolerance,
                reason,
            )


def _order_statistics() -> Iterator[Row]:
    shape, scale, n = 4, 1000, 20
    model = fl.Weibull(shape=shape, scale=scale)

    def moment(k: int, units: int) -> float:
        return scale**k * units ** (-k / shape) * math.gamma(1 + k / shape)

    mean, square = (n * moment(k, n - 1) - (n - 1) * moment(k, n) for k in (1, 2))
    first, second = (fl.classical.order_statistic(model, rank, n) for rank in (1, 2))
    misprint = "The printed equation lacks a square and has the wrong argument of Gamma."
    cases = [
        ("2.16", "mean of the first", first.mean, moment(1, n), ""),
        ("2.17", "variance of the first", first.variance, moment(2, n) - moment(1, n) ** 2, ""),
        ("2.18", "mean of the second", second.mean, mean, ""),
        ("2.19", "variance of the second", second.variance, square - mean**2, misprint),
    ]
    for equation, name, ours, expected, reason in cases:
        quantity = f"Shape 4, scale 1000: {name} failure among 20"
        yield Row(f"{SOURCE}, equation {equation}", quantity, "", ours, expected, 1e-9, reason)
