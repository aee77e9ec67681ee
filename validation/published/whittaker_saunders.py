"""Whittaker and Saunders (1976): STAR, maximum likelihood, pivots and pooling."""

from collections.abc import Iterator

import numpy as np

import fleetlife as fl
from fleetlife.datasets.tables import table
from validation.published.row import Row

SOURCE = "Whittaker and Saunders"
SAMPLES = 60_000
FEW_DRAWS = "The print is read from a plot of a small simulation."

# For each sample, the printed values and those computed independently with SciPy.
STAR = {
    "A": (("12.51", "0.20", "0.68"), (12.5075, 0.1995, 0.5832)),
    "B": (("13.34", "0.37", "0.69"), (13.3394, 0.3743, 0.6863)),
    "C": (("6.36", "4.31", "0.43"), (6.3602, 4.3150, 0.4302)),
    "D": (("4.82", "0.14", "0.92"), (4.8207, 0.1372, 0.9232)),
}
MLE = {
    "A": (("12.49", "0.18"), (12.4890, 0.18189)),
    "B": (("13.35", "0.42"), (13.3303, 0.41337)),
    "C": (("6.53", "3.02"), (6.5320, 3.02482)),
    "D": (("4.86", "0.20"), (4.8589, 0.21067)),
}
TABLE_6 = {
    "1": ("12.269", "0.40044"),
    "2": ("12.226", "0.69624"),
    "3": ("12.314", "0.53515"),
    "4": ("12.414", "0.29699"),
    "5": ("12.262", "0.78967"),
    "6": ("12.692", "0.43971"),
    "7": ("12.710", "0.29873"),
}
NOT_AS_PRINTED = {"3": (12.3147, 0.53141), "5": (12.2650, 0.78325)}
TABLE_7 = {
    ("1", "3"): ("0.47", "12.268", "12.308"),
    ("2", "3"): ("0.62", "12.215", "12.319"),
    ("4", "6"): ("0.39", "12.427", "12.662"),
}


def samples_of(name: str) -> dict[str, fl.LifeData]:
    """The samples of a shipped table of lives, by name."""
    found = {}
    for sample, part in table(name).groupby("sample"):
        life = part["life (cycles)"]
        upper = np.where(part["status"] == "failed", life, np.inf)
        found[str(sample)] = fl.LifeData(life, upper, part.get("count"))
    return found


def to_the_digit(source: str, quantity: str, printed: str, ours: float) -> Row:
    """A printed figure that ours must round to."""
    half_digit = 0.505 * 10.0 ** -len(printed.partition(".")[2])
    return Row(source, quantity, printed, ours, float(printed), half_digit / abs(float(printed)))


def rows() -> Iterator[Row]:
    yield from _table_2()
    yield from _tables_6_and_7()
    yield from _pivots()


def _table_2() -> Iterator[Row]:
    reasons = {
        ("STAR", "A", "flexure"): "The scan misreads 0.58.",
        ("MLE", "B", "location"): "The printed point is not at the likelihood's maximum.",
        ("MLE", "B", "scale"): "The printed point is not at the likelihood's maximum.",
        ("MLE", "D", "scale"): "The printed point is not at the likelihood's maximum.",
    }
    for name, data in samples_of("whittaker_saunders_table2").items():
        fits = {"STAR": fl.classical.star(data), "MLE": fl.classical.mle(fl.XiNormal(), data)}
        for method, known in (("STAR", STAR), ("MLE", MLE)):
            for key, printed, checked in zip(fits[method].params, *known[name], strict=False):
                ours, reason = fits[method].params[key], reasons.get((method, name, key), "")
                quantity = f"Sample {name}, {method} {key}"
                yield Row(
                    f"{SOURCE}, Table 2", quantity, printed, ours, checked, 6e-5 / checked, reason
                )


def _tables_6_and_7() -> Iterator[Row]:
    samples = samples_of("whittaker_saunders_table5")
    for name, printed in TABLE_6.items():
        params = fl.classical.mle(fl.XiNormal(), samples[name]).params
        for i, key in enumerate(("location", "scale")):
            head = f"{SOURCE}, Table 6", f"Sample {name}, {key}", printed[i], params[key]
            if name in NOT_AS_PRINTED:
                reason = "Within 1% of the print; the cause is not established."
                yield Row(*head, NOT_AS_PRINTED[name][i], 2e-5, reason)
            else:
                yield to_the_digit(*head)
    reason = "The report weights by a spread read from its simulation, not by the variance."
    for pair, (scale, *locations) in TABLE_7.items():
        groups = {name: samples[name] for name in pair}
        pooled = fl.classical.pooled_spread(fl.XiNormal(), groups, type_ii=True)
        source, label = f"{SOURCE}, Table 7", f"Samples {' and '.join(pair)}"
        expected, why = float(scale), reason
        if pair == ("4", "6"):  # from 3,000 samples of each size, fitted one by one with SciPy
            expected = 0.342
            why = "The print is near the plain mean of the two; least variance favours sample 4."
        yield Row(source, f"{label}, pooled scale", scale, pooled.spread, expected, 0.02, why)
        for name, printed in zip(pair, locations, strict=True):
            ours = fl.classical.mle(fl.XiNormal(scale=float(scale)), samples[name]).params[
                "location"
            ]
            quantity = f"Sample {name}, location at scale {scale}"
            why = "Within 0.004; the printed scale is rounded."
            yield Row(source, quantity, printed, ours, float(printed), 0.004 / float(printed), why)
    test = fl.classical.two_sample_test(fl.XiNormal(), samples["4"], samples["6"])
    why = (
        "The report finds no difference, as it does not divide by the scale. With 29 and 10 of 54 "
        "failed there is one."
    )
    # The printed locations of Table 6, over the pooled scale found above.
    quantity, expected = "Samples 4 and 6, difference of locations over scale", -0.278 / 0.342
    yield Row(source, quantity, "-0.235", test.location.statistic, expected, 0.02, why)


def _pivots() -> Iterator[Row]:
    one = fl.classical.pivots(fl.XiNormal(), 41, 52, SAMPLES, seed=1).draws
    other = fl.classical.pivots(fl.XiNormal(), 33, 53, SAMPLES, seed=2).draws
    cases = [
        ("3.5.2", "V(41, 52)", one["V"], ("0.76", "1.25"), (0.770, 1.223)),
        (
            "3.7.1",
            "V(41, 52) / V(33, 53)",
            one["V"] / other["V"],
            ("0.695", "1.45"),
            (0.709, 1.443),
        ),
        (
            "3.7.1",
            "T(41, 52) - T(33, 53)",
            one["T"] - other["T"],
            ("-0.25", "0.232"),
            (-0.236, 0.228),
        ),
    ]
    for section, name, draws, printed, checked in cases:
        for p, text, expected in zip((0.05, 0.95), printed, checked, strict=True):
            # Four standard errors of the difference between two simulations of this size.
            tolerance = 0.03 if name.startswith("T") else 0.01
            quantity, ours = f"{name}, {p:.0%} point", float(draws.quantile(p))
            yield Row(f"{SOURCE} {section}", quantity, text, ours, expected, tolerance, FEW_DRAWS)
    for size, expected in {(10, 54): (0.081, 1.100), (5, 53): (0.229, 1.227)}.items():
        found = fl.classical.pivots(fl.XiNormal(), *size, SAMPLES).unbiasing
        for name, ours, value, error in zip("ab", found[:2], expected, found[3:5], strict=True):
            quantity = f"Unbiasing factor {name} for {size}"
            yield Row(f"{SOURCE} 3.6", quantity, "", ours, value, 4 * 2**0.5 * error / value)
