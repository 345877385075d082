"""A fit's exponents beside the leave-out exponent, which assumes less."""

from herdlaw.core.results.checks import Check, Topic, judged, not_run
from herdlaw.core.results.data import ROUGH, LeaveOut
from herdlaw.core.results.fits import CrossCheck, Estimates

_ERRORS = 2  # the two come from the same data, so their difference has at most the larger error
_NAME = "the leave-out exponent"


def _compared(row: LeaveOut, fit: Estimates) -> CrossCheck:
    figure = f"{row.leave_out_slope:.2f} ± {row.leave_out_se:.2f} (SE)".replace("-", "−")
    if (fitted := fit.leading.get(row.name)) is None:
        sentence = f"The leave-out exponent is {figure}."
        return CrossCheck(**row, exponent=float("nan"), agrees=True, sentence=sentence)
    agrees: bool | None
    if abs(fitted.mean - row.leave_out_slope) > _ERRORS * max(row.leave_out_se, fitted.sd):
        cause = (
            "It has no prior, so see whether the priors or a few taxa decide the fit."
            if fit.model.correction
            else "Unlike this fit, it is free of counting noise."
        )
        agrees, finding = False, f"differs by more than chance. {cause}"
    elif row.leave_out_se < ROUGH:
        weak = " It shares the count model's slopes, so that is a weak check."
        agrees, finding = True, "agrees." + weak * bool(fit.model.correction)
    else:
        agrees, finding = None, "is too rough to check it."
    sentence = (
        f"The leave-out exponent uses the same counts with no prior. At {figure}, it {finding}"
    )
    return CrossCheck(**row, exponent=fitted.mean, agrees=agrees, sentence=sentence)


def cross_check(fit: Estimates, leave_out: list[LeaveOut]) -> list[CrossCheck]:
    """A row for each class that has a leave-out exponent. A fit with no exponent has NaN."""
    return [_compared(row, fit) for row in leave_out if row.level == "class"]


def agreement(fit: Estimates, rows: list[CrossCheck]) -> list[Check]:
    by_class, checks = {row.name: row for row in rows}, []
    for name in fit.leading:
        if (row := by_class.get(name)) and row.agrees is not None:
            checks.append(judged(Topic.CROSS_CHECK, _NAME, row.agrees, row.sentence, [name]))
        else:
            reason = "it is too rough to tell" if row else "true density varied too little"
            checks.append(not_run(Topic.CROSS_CHECK, _NAME, reason, [name]))
    return checks
