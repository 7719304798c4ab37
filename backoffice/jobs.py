"""Background work. A job is planned into steps; any number of workers run them, twice if need be, with one effect."""

import logging
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any, ClassVar

from django.conf import settings
from django.contrib.auth.models import User
from django.db import DatabaseError, InterfaceError, OperationalError, connection, transaction
from django.db.models import F
from django.utils import timezone, translation
from django.utils.module_loading import autodiscover_modules, import_string
from django.utils.translation import gettext as _
from django_stubs_ext import StrOrPromise

from backoffice.actor import Channel, acting
from backoffice.disk import refusing_full_disk
from backoffice.errors import Code, Refused
from backoffice.lock_holder import working_on
from backoffice.locks import Busy, claimed, exclusive, is_claimed, waiting
from backoffice.models import Job, JobStep
from backoffice.roles import STAFF, Role, require_role

logger = logging.getLogger(__name__)

MOST_WORKERS = 4
# The lock that a command holds on its job. Seats and steps count up from 0.
COMMAND_SEAT = 2**31 - 1
Progress = Callable[[int, int], None]


@dataclass(frozen=True)
class Step:
    arguments: dict[str, Any] = field(default_factory=dict)
    size: int = 1


class JobKind:
    """Subclass this in an app's `jobs` module. `run` must be safe to repeat: a crash can come just after its commit."""

    key: ClassVar[str]
    label: ClassVar[StrOrPromise]
    # Who may start it.
    roles: ClassVar[frozenset[Role]] = STAFF
    # Whether several workers may share the steps, in any order.
    parallel: ClassVar[bool] = False
    # Shown on the run's page once it is finished, with `job` in its context.
    result_template: ClassVar[str] = ""
    registry: ClassVar[dict[str, type["JobKind"]]] = {}

    def __init_subclass__(cls) -> None:
        JobKind.registry[cls.key] = cls

    def __init__(self, job: Job, watcher: Progress | None = None) -> None:
        self.job = job
        self.watcher = watcher

    def plan(self) -> Sequence[Step]:
        return [Step()]

    def run(self, **arguments: Any) -> dict[str, Any]:
        """Do one step, and return JSON. Raise `Refused` to fail the job with a message."""
        raise NotImplementedError

    def finish(self, results: list[dict[str, Any]]) -> dict[str, Any]:
        """Combine the steps' results, in the transaction that ends the job. Numbers add up and lists join."""
        combined: dict[str, Any] = {}
        for result in results:
            for name, value in result.items():
                combined[name] = combined[name] + value if name in combined else value
        return combined

    def result_context(self) -> dict[str, Any]:
        """More context for `result_template`."""
        return {}

    def report(self, done: int, size: int) -> None:
        """For a job of one long step: show its progress. Screens see it only when called outside a transaction."""
        Job.objects.filter(pk=self.job.pk).update(done=done, size=size)
        if self.watcher:
            self.watcher(done, size)


def job_kind(key: str) -> type[JobKind]:
    if key not in JobKind.registry:
        autodiscover_modules("jobs")
    return JobKind.registry[key]


def start_job(key: str, *, by: User, subject: str = "", **arguments: Any) -> Job:
    """Hand work to a worker once the transaction commits. A double click finds the job already waiting."""
    require_role(by, job_kind(key).roles)
    with exclusive():
        queued = Job.objects.filter(kind=key, status=Job.Status.QUEUED, requested_by=by, is_from_command=False)
        job = next((job for job in queued if job.arguments == arguments), None) or _create(key, by, subject, arguments)
        transaction.on_commit(lambda: send(job))
    return job


def run_job(key: str, *, by: User, subject: str = "", watcher: Progress | None = None, **arguments: Any) -> Job:
    """Do work from a command, and return when it is over. With a broker, workers share it. Raises if it failed."""
    require_role(by, job_kind(key).roles)
    with ExitStack() as stack:
        with exclusive():
            job = _create(key, by, subject, arguments, is_from_command=True)
            stack.enter_context(claimed((job.pk, COMMAND_SEAT)))
        try:
            _see_through(job, watcher)
        except (KeyboardInterrupt, Busy):
            # If this cannot be written now, the first worker to look at the job writes it.
            with suppress(Refused, DatabaseError, InterfaceError), waiting(1):
                _abandon(job)
            raise
    if job.status == Job.Status.FAILED:
        raise Refused(*job.errors, code=Code(job.result.get("code", Code.UNAVAILABLE)))
    return job


def _see_through(job: Job, watcher: Progress | None) -> None:
    if settings.TAKUSO_BROKER_URL and job_kind(job.kind).parallel:
        send(job)
    while True:
        work_on(job.pk, channel=Channel.COMMAND, watcher=watcher)
        job.refresh_from_db()
        if job.is_over:
            return
        time.sleep(0.1)


@exclusive()
def _abandon(job: Job) -> None:
    job.refresh_from_db()
    if not job.is_over:
        message = _("The command was stopped. Finished parts are saved. The rest is done only if it is run again.")
        _end(job, Job.Status.FAILED, errors=[message])


def _is_orphaned(job: Job) -> bool:
    return job.is_from_command and not is_claimed((job.pk, COMMAND_SEAT))


def celery_app() -> Any:
    return import_string(settings.TAKUSO_CELERY_APP)


def send(job: Job) -> None:
    """Tell the workers. If the broker is down the row still stands, and `resume_jobs` sends it later."""
    try:
        for _worker in range(_seats(job)):
            celery_app().send_task("work_on_job", [job.pk], retry=False, ignore_result=True)
    except Exception as error:
        logger.warning("job %s is waiting: the broker did not take it (%s)", job.pk, error)


def resume_jobs() -> int:
    """Send again every unfinished job that nobody is working on."""
    unfinished = Job.objects.filter(status__in=[Job.Status.QUEUED, Job.Status.STARTED]).order_by("pk")
    idle = [job for job in unfinished if not is_being_worked(job)]
    for job in idle:
        send(job)
    return len(idle)


def is_being_worked(job: Job) -> bool:
    """Whether a live process holds the job. A killed one loses its lock at once, so no heartbeat is needed."""
    return not job.is_over and any(is_claimed((job.pk, seat)) for seat in range(_seats(job)))


def work_on(job_id: int, *, channel: Channel = Channel.TASK, watcher: Progress | None = None) -> None:
    job = Job.objects.select_related("requested_by").filter(pk=job_id).first()
    if job is None or job.is_over:
        return
    with _seated(job) as seated, acting(job.requested_by, channel), translation.override(job.language):
        if not seated:
            return
        try:
            kind = job_kind(job.kind)
            with refusing_full_disk(), working_on(kind.label, job.subject, f"({job.requested_by})"):
                if channel == Channel.TASK and _is_orphaned(job):
                    _abandon(job)
                else:
                    _run_steps(kind(job, watcher))
        except Busy:
            # The job stays unfinished, and resumes.
            raise
        except Refused as refusal:
            _end(job, Job.Status.FAILED, errors=refusal.messages, result={"code": refusal.code})
        except (OperationalError, InterfaceError):
            # The database went away. The job stays unfinished, and resumes.
            raise
        except Exception:
            logger.exception("job %s (%s) failed", job.pk, job)
            _end(job, Job.Status.FAILED, errors=[_("The run stopped on an unexpected error. The log has the details.")])


def _create(key: str, by: User, subject: str, arguments: dict[str, Any], *, is_from_command: bool = False) -> Job:
    language = translation.get_language() or settings.LANGUAGE_CODE
    return Job.objects.create(
        kind=key,
        subject=subject[:200],
        arguments=arguments,
        requested_by=by,
        language=language,
        is_from_command=is_from_command,
    )


def _seats(job: Job) -> int:
    return MOST_WORKERS if connection.vendor == "postgresql" and job_kind(job.kind).parallel else 1


@contextmanager
def _seated(job: Job) -> Iterator[bool]:
    for seat in range(_seats(job)):
        with claimed((job.pk, seat)) as got:
            if got:
                yield True
                return
    yield False


@contextmanager
def _step_claimed(job: Job, step: JobStep) -> Iterator[bool]:
    if _seats(job) == 1:
        yield True
        return
    with claimed((job.pk, MOST_WORKERS + step.position)) as got:
        yield got


def _run_steps(kind: JobKind) -> None:
    job = kind.job
    _plan(kind)
    undone = JobStep.objects.filter(job=job, job__status=Job.Status.STARTED, is_done=False)
    for step in undone.order_by("position"):
        with _step_claimed(job, step) as got:
            if not got or not undone.filter(pk=step.pk).exists():
                continue
            result = kind.run(**step.arguments)
            with exclusive():
                undone.filter(pk=step.pk).update(is_done=True, result=result)
                Job.objects.filter(pk=job.pk).update(done=F("done") + step.size)
        if kind.watcher:
            job.refresh_from_db()
            kind.watcher(min(job.done, job.size), job.size)
    with exclusive():
        job.refresh_from_db()
        if not job.is_over and not undone.exists():
            results = list(job.steps.order_by("position").values_list("result", flat=True))
            _end(job, Job.Status.DONE, result=kind.finish(results))


@exclusive()
def _plan(kind: JobKind) -> None:
    job = kind.job
    job.refresh_from_db()
    if job.is_planned or job.is_over:
        return
    steps = kind.plan()
    JobStep.objects.bulk_create(
        JobStep(job=job, position=position, arguments=step.arguments, size=step.size)
        for position, step in enumerate(steps)
    )
    job.is_planned, job.status, job.size = True, Job.Status.STARTED, sum(step.size for step in steps)
    job.save(update_fields=["is_planned", "status", "size"])
    logger.info("job %s (%s) started by %s, in %s steps", job.pk, job, job.requested_by, len(steps))


@exclusive()
def _end(job: Job, status: Job.Status, **outcome: Any) -> None:
    Job.objects.filter(pk=job.pk).update(status=status, finished_at=timezone.now(), **outcome)
    job.steps.all().delete()
    logger.info("job %s (%s) %s", job.pk, job, status)
