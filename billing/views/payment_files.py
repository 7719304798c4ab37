import io
from datetime import date, timedelta
from typing import Any

import django_filters
import django_tables2 as tables
from django.contrib import messages
from django.core.exceptions import ValidationError
from django.db.models import QuerySet, Sum
from django.http import FileResponse, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from backoffice import audit
from backoffice.access import SignedInRequest, allow
from backoffice.clock import today
from backoffice.errors import Code, Refused
from backoffice.filters import ChoiceFilter
from backoffice.forms import DayField, Form, PastDayField, posted
from backoffice.lists import ListPage, StatusColumn, Table, YenColumn, toned
from backoffice.pages import form_page
from backoffice.roles import STAFF
from billing.banking.payment_files import (
    account_refusal,
    approve_file,
    cancel_file,
    confirm_file,
    overtaken,
    payable_by,
    propose_file,
    require_as_made,
    require_confirmed_accounts,
    require_in_time,
    was_downloaded,
)
from billing.models import PaymentFile, heavy_fields
from tariffs.calendars import Calendars
from tariffs.periods import DAY

file_status = toned({"proposed": "wait", "approved": "warn", "confirmed": "good"})


class FileTable(Table):
    id = tables.Column(_("No."), linkify=True)
    pay_on = tables.DateColumn(linkify=True)
    total = YenColumn()
    status = StatusColumn(file_status)

    class Meta:
        model = PaymentFile
        fields = ("id", "pay_on", "total", "status", "prepared_by", "approved_by")


class FileFilter(django_filters.FilterSet):
    status = ChoiceFilter(label=_("Status"), choices=PaymentFile.Status.choices)


class FileList(ListPage):
    title = _("Payment files")
    lead = _("Purchase statements are paid by a Zengin 総合振込 file. Confirming the file records the payments.")
    empty_text = _("There is no payment file. Make one when purchase statements fall due.")
    export_name = "payment-files"
    table_class = FileTable
    filterset_class = FileFilter
    buttons = ((_("Make a payment file"), "payment-file-new"),)

    def rows(self) -> QuerySet[PaymentFile]:
        return (
            PaymentFile.objects.select_related("prepared_by", "approved_by")
            .defer("content", "transfers")
            .order_by("-pk")
        )


class ProposeForm(Form):
    pay_on = DayField(label=_("Transfer date"))
    due_by = DayField(label=_("Pay what falls due by"))

    def clean_pay_on(self) -> date:
        # The file has no year, so a past day would be read as next year's.
        if not today() <= self.cleaned_data["pay_on"] <= today() + timedelta(days=180):
            raise ValidationError(_("It must be from today to six months ahead."))
        return self.cleaned_data["pay_on"]


@allow(read=STAFF, change=STAFF)
def new_file(request: SignedInRequest) -> HttpResponse:
    def propose(data: dict[str, Any]) -> PaymentFile:
        file, left_out = propose_file(by=request.user, **data)
        for note in left_out[:20]:
            messages.warning(request, note)
        return file

    pay_on = Calendars().bank_day_from(today() + DAY)
    waiting = payable_by(date.max, pay_on).values_list("due_on").annotate(Sum("outstanding")).order_by("due_on")
    return form_page(
        request,
        ProposeForm(initial={"pay_on": pay_on, "due_by": pay_on + timedelta(days=30)}, **posted(request)),
        propose,
        title=_("Make a payment file"),
        facts=[(f"{_('Due date')} {due_on}", f"¥{total:,}") for due_on, total in waiting[:12]],
        submit=_("Send for approval"),
        cancel=reverse("payment-files"),
    )


class ConfirmForm(Form):
    paid_on = PastDayField(label=_("Payment date"))


@allow(change=STAFF)
def file_page(request: SignedInRequest, pk: int) -> HttpResponse:
    file = get_object_or_404(PaymentFile, pk=pk)
    if "approve" in request.POST:
        approve_file(file_id=pk, today=today(), by=request.user)
        return redirect(file)
    if "cancel" in request.POST:
        bank_has_it = {"yes": True, "no": False}.get(request.POST.get("bank_has_it", ""))
        cancel_file(file_id=pk, reason=request.POST.get("reason", ""), bank_has_it=bank_has_it, by=request.user)
        return redirect(file)
    is_live = file.status in (PaymentFile.Status.PROPOSED, PaymentFile.Status.APPROVED)
    return form_page(
        request,
        ConfirmForm(initial={"paid_on": min(file.pay_on, today())}, **posted(request)),
        lambda data: confirm_file(file_id=pk, by=request.user, **data),
        done=_("The payments have been recorded."),
        template="billing/payment_file.html",
        title=f"{_('Payment file')} #{pk}",
        file=file,
        status=file_status(file),
        items=file.items.select_related("document__contract", "document__party")
        .defer(*heavy_fields("document__"))
        .order_by("pk"),
        is_early=file.status == PaymentFile.Status.APPROVED and file.pay_on > today(),
        account_refusal=account_refusal(file) if is_live else None,
        is_overtaken=overtaken(file),
        is_past=file.status == PaymentFile.Status.PROPOSED and file.pay_on < today(),
        was_downloaded=was_downloaded(file),
        cancel=file.get_absolute_url(),
    )


@allow(read=STAFF)
def download_file(request: HttpRequest, pk: int) -> HttpResponseBase:
    file = get_object_or_404(PaymentFile, pk=pk)
    if file.status != PaymentFile.Status.APPROVED:
        raise Refused(_("Only a file that is approved and not yet paid can be downloaded."), code=Code.WRONG_STATE)
    require_as_made(file)
    require_in_time(file, today())
    require_confirmed_accounts(file)
    audit.record("payment-file.downloaded", file)
    return FileResponse(
        io.BytesIO(file.content), as_attachment=True, filename=f"furikomi-{file.pay_on:%Y%m%d}-{pk}.dat"
    )
