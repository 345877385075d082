"""A workflow with everything that it names loaded and checked, before anything is sampled."""

from herdlaw.core.errors import InputError
from herdlaw.workflow.cache import content_key
from herdlaw.workflow.inputs import Inputs
from herdlaw.workflow.schema import Workflow
from herdlaw.workflow.stages.claims import load_claims
from herdlaw.workflow.stages.comparison import validate_comparison
from herdlaw.workflow.stages.data import DataJob, SurveysRead
from herdlaw.workflow.stages.fit import FitJob
from herdlaw.workflow.stages.herds import HerdFit
from herdlaw.workflow.stages.population import PopulationJob
from herdlaw.workflow.stages.system import SystemJob


class Plan:
    """A job is one item of the workflow, with its files opened."""

    def __init__(
        self,
        workflow: Workflow,
        inputs: Inputs,
        command: str,
        data: dict[str, DataJob] | None = None,
    ):
        """`data` are the workflow's data sets, if an earlier plan has opened them."""
        self.workflow, self.inputs = workflow, inputs
        self.command = command  # how to run it again
        seed, sampling = workflow.seed, workflow.sampling
        surveys: SurveysRead = {}
        self.data = data or {
            name: DataJob(spec, inputs, surveys, seed) for name, spec in workflow.data.items()
        }
        self.fits = {
            name: FitJob(name, spec, self.data[spec.data], inputs, sampling, seed)
            for name, spec in workflow.fits.items()
        }
        self.claims = inputs.load(workflow.claims, load_claims) if workflow.claims else None
        self.systems = {
            name: SystemJob(name, spec, inputs, lambda fit: HerdFit.of(self.fits[fit]), seed)
            for name, spec in workflow.systems.items()
        }
        self.populations = {
            name: PopulationJob(name, spec, inputs, sampling, seed)
            for name, spec in workflow.populations.items()
        }

    @property
    def key(self) -> str:
        """Stands for everything that the run's results depend on."""
        models = [job.model_spec for job in self.fits.values()]
        models += [job.model_spec for job in self.populations.values() if job.model_spec]
        return content_key(
            self.workflow.model_dump(),
            self.command,
            self.inputs.hashes,
            [model.model_dump() for model in models],
        )

    @property
    def headline(self) -> str | None:
        """The fit that the workflow names, or else the first that has an exponent."""
        with_exponent = (name for name, job in self.fits.items() if job.model_spec.has_exponent)
        return self.workflow.headline or next(with_exponent, next(iter(self.fits), None))

    def plain_fit(self, name: str) -> str | None:
        """The fit to the same taxa that this one corrects. One to the same data set is best."""
        job = self.fits[name]
        wanted = job.model.form.corrects, job.subjects
        plain = [fit for fit in self.fits.values() if (fit.model_spec.form, fit.subjects) == wanted]
        return min(plain, key=lambda fit: fit.data is not job.data).name if plain else None

    def validate(self) -> None:
        """Everything that could be refused later is refused now."""
        headline = self.fits.get(self.workflow.headline or "")
        if headline and not headline.model_spec.has_exponent:
            raise InputError(f"The headline '{headline.name}' has no exponent. Name another fit.")
        for fit in self.fits.values():
            fit.validate()
        corrected = [fit.data for fit in self.fits.values() if fit.model.form.corrects]
        if any(job.spec.apart_from and job not in corrected for job in self.data.values()):
            raise InputError("--apart-from changes only the count model. Use --model counts.")
        for title, names in self.workflow.comparisons.items():
            validate_comparison(title, [self.fits[name] for name in names])
        for population in self.populations.values():
            population.validate()
        for system in self.systems.values():
            system.validate(self.populations)
