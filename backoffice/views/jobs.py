"""The list of runs, and one run's live progress."""

import django_filters
import django_tables2 as tables
from django.contrib import messages
from django.db.models import QuerySet
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from backoffice.access import SignedInRequest, allow
from backoffice.jobs import is_being_worked, job_kind, send
from backoffice.lists import ListPage, Table
from backoffice.models import Job
from backoffice.roles import STAFF
from backoffice.templatetags.figures import badge

TONES = {Job.Status.QUEUED: "wait", Job.Status.STARTED: "wait", Job.Status.DONE: "good", Job.Status.FAILED: "bad"}


def shown_status(job: Job) -> tuple[str, StrOrPromise]:
    """A tone and a label. A job whose process died is never shown as running."""
    if job.status == Job.Status.STARTED and not is_being_worked(job):
        job.refresh_from_db()
        if job.status == Job.Status.STARTED:
            return "warn", _("Interrupted")
    status = Job.Status(job.status)
    return TONES[status], status.label


class JobTable(Table):
    id = tables.Column(_("No."), linkify=True)
    kind = tables.Column(linkify=True)

    class Meta:
        model = Job
        fields = ("id", "kind", "subject", "status", "requested_by", "requested_at", "finished_at")

    def render_kind(self, record: Job) -> str:
        return str(job_kind(record.kind).label)

    def render_status(self, record: Job) -> str:
        return badge(*shown_status(record))

    def value_status(self, record: Job) -> str:
        return str(shown_status(record)[1])


class JobFilter(django_filters.FilterSet):
    subject = django_filters.CharFilter(label=_("Subject"), lookup_expr="icontains")

    class Meta:
        model = Job
        fields = ("subject", "status")


class JobList(ListPage):
    title = _("Runs")
    lead = _("Work done in the background. It carries on if you close the tab.")
    empty_text = _("Nothing has run yet. Start month-end from the home page.")
    export_name = "runs"
    table_class = JobTable
    filterset_class = JobFilter

    def rows(self) -> QuerySet[Job]:
        return Job.objects.select_related("requested_by").defer("arguments", "result").order_by("-pk")


@allow(change=STAFF)
def job_page(request: SignedInRequest, pk: int) -> HttpResponse:
    job = get_object_or_404(Job.objects.select_related("requested_by"), pk=pk)
    if request.method == "POST":
        if not job.is_over:
            send(job)
            messages.info(request, _("The run was sent to the workers again."))
        return redirect(job)
    tone, status = shown_status(job)
    kind = job_kind(job.kind)(job)
    context = {"job": job, "kind": kind, "tone": tone, "status": status}
    if job.status == Job.Status.DONE:
        context |= kind.result_context()
    return render(request, "backoffice/job_progress.html" if request.htmx else "backoffice/job.html", context)
