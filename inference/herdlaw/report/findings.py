"""The three answers in sentences, for the first screen and the terminal."""

from dataclasses import dataclass

from herdlaw.core.errors import listing
from herdlaw.core.results.run import Milestone, Run
from herdlaw.report import exponent_findings, stability_findings
from herdlaw.report.sections import comparison, herds, traits
from herdlaw.report.wording import Finding, data_label


@dataclass(frozen=True)
class Answer:
    question: str
    section: str  # that has its pictures
    findings: list[Finding]


def alarms(run: Run) -> list[Finding]:
    raised = []
    if not run.ok:
        failed = (run.fits[name].title if name in run.fits else name for name in run.not_converged)
        advice = "Do not quote those results; the diagnostics say what to try."
        raised.append(Finding(f"Did not converge: {listing(failed)}.", advice, True))
    if simulated := [name for name, data in run.data.items() if data.status == "simulated"]:
        lead = f"Simulated data: {listing(data_label(run, name) for name in simulated)}."
        raised.append(Finding(lead, "These results describe no real animals.", True))
    return raised


def answers(run: Run) -> list[Answer]:
    sizes = exponent_findings.findings(run) + traits.findings(run) + comparison.findings(run)
    every_answer = [
        Answer("How does group size scale?", "exponents", sizes),
        Answer("How does herd density scale?", "herds", herds.findings(run)),
        Answer("Is it stable?", "stability", stability_findings.findings(run)),
    ]
    return [answer for answer in every_answer if answer.findings]


def findings(run: Run, milestone: Milestone = Milestone.END) -> list[Finding]:
    """Those that are final. Each milestone's begin with those of the one before."""
    if milestone is Milestone.HEADLINE:
        return alarms(run) + exponent_findings.findings(run)
    return alarms(run) + [item for answer in answers(run) for item in answer.findings]


def lines(run: Run, milestone: Milestone = Milestone.END) -> list[str]:
    """For a terminal."""
    return [run.title, *(part for item in findings(run, milestone) for part in item.parts)]
