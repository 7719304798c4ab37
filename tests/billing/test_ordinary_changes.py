"""What a later release may do without `verify` taking it for tampering."""

import pytest
from django.apps import apps
from django.db import connection, models
from msgspec.structs import replace

from backoffice import audit
from backoffice.append_only import guards_removed, remove_guards
from billing.closing.verification import verify
from billing.invoicing import penalty_cover
from billing.invoicing.approval import approve, waiting_drafts
from billing.invoicing.cancellation import draft_cancellation
from billing.invoicing.penalties import Claim, draft_penalty
from billing.models import Document, Draft, Obligation, Payment
from tariffs.periods import Period
from tariffs.rating import backup_supply, kind_of
from tariffs.rating.facts import Need
from tariffs.rating.results import Column
from tests.factories import (
    approve_all,
    day,
    make_backup_month,
    make_company,
    make_file,
    pay,
    pdf_text,
    run_month_end,
)

pytestmark = pytest.mark.django_db


@pytest.fixture
def invoice():
    """100 kWh × (9.82 − 0.70) = 912 yen, and paid."""
    make_company()
    make_backup_month()
    run_month_end("2025-07")
    (issued,) = approve_all("2025-08-05")
    pay(issued.party, "2025-08-20", 912)
    return issued


@pytest.fixture
def add_column():
    added = []

    def add(model):
        connection.check_constraints()
        connection.cursor().execute(
            f"ALTER TABLE {model._meta.db_table} ADD channel varchar(9) DEFAULT 'post' NOT NULL"
        )
        models.CharField(max_length=9, default="post").contribute_to_class(model, "channel")
        added.append(model)

    yield add
    for model in added:
        model._meta.local_fields.remove(model._meta.get_field("channel"))
        del model.channel
    apps.clear_cache()


@pytest.fixture
def mend(monkeypatch):
    """A second version of backup supply, which leaves the fuel adjustment out."""

    class Mended(backup_supply.BackupSupply):
        version, earlier = 2, backup_supply.KIND

        def needs(self, facts, stretch):
            return [*super().needs(facts, stretch), Need("contract", "", "demand", optional=True)]

        def lines(self, facts, working):
            return super().lines(facts, working)[:-1]

    def install():
        monkeypatch.setattr(backup_supply, "KIND", Mended())
        kind_of.cache_clear()

    yield install
    kind_of.cache_clear()


def test_a_new_column_with_a_default(invoice, add_column):
    for model in [Obligation, *(model for model in apps.get_models() if issubclass(model, audit.Sealed))]:
        add_column(model)
    assert Document.objects.get().channel == "post" and verify() == []
    pay(invoice.party, "2025-08-21", 5)
    assert verify() == []


def test_a_reworded_label_or_clause(invoice, clerk, monkeypatch):
    true = make_file("date,slot,metered\n2025-07-01,1,850")
    draft_penalty(claim=Claim(invoice.contract, Period.of_month(day("2025-07")), True, "見本", true), by=clerk)
    approve_all()
    make_backup_month(shortfall=120)
    make_backup_month(shortfall=150)
    make_backup_month(shortfall=151)
    run_month_end("2025-07")
    (correction,) = approve_all()
    assert correction.lines[-1].label == penalty_cover.COVER_LABEL

    reworded = tuple((Column(column.name, f"New {column.name}"), "第3条") for column, _clause in backup_supply.PARTS)
    monkeypatch.setattr(backup_supply, "PARTS", reworded)
    monkeypatch.setattr(backup_supply, "FUEL_CLAUSE", "別表 第1")
    monkeypatch.setattr(penalty_cover, "COVER_LABEL", "Covered by a penalty")
    assert verify() == []
    run_month_end("2025-07")
    assert not Draft.objects.exists() and "変動範囲内" in pdf_text(invoice)


def test_a_changed_figure_is_still_found(invoice, monkeypatch):
    lines = backup_supply.BackupSupply.lines
    monkeypatch.setattr(
        backup_supply.BackupSupply, "lines", lambda *given: [replace(line, quantity=1) for line in lines(*given)]
    )
    assert verify() == ["No. 00000001: Its lines are not what its inputs give."]


def test_a_renamed_model(invoice, monkeypatch):
    connection.check_constraints()
    with guards_removed():
        connection.cursor().execute("ALTER TABLE billing_payment RENAME TO billing_receipt")
        monkeypatch.setattr(Payment._meta, "model_name", "receipt")
        monkeypatch.setattr(Payment._meta, "db_table", "billing_receipt")
        for field in Payment._meta.concrete_fields:
            field.__dict__.pop("cached_col", None)
    try:
        assert Payment._meta.label_lower == "billing.receipt" and verify() == []
        pay(invoice.party, "2025-08-21", 5)
        assert verify() == []
        connection.check_constraints()
        remove_guards()
        Payment.objects.update(note="changed")
        assert "payment 0012 R1 has been changed." in verify()
    finally:
        for field in Payment._meta.concrete_fields:
            field.__dict__.pop("cached_col", None)


def test_a_mended_rule_leaves_issued_documents_verifying_and_corrects_them(invoice, mend, as_user, clerk):
    mend()
    assert verify() == [] and "912" in as_user(clerk).get(invoice.get_absolute_url()).text
    run_month_end("2025-07")
    (correction,) = approve_all()
    assert (correction.total, correction.total_after, verify()) == (70, 982, [])


def test_a_draft_under_the_old_rule_is_not_issued(mend, manager):
    make_backup_month()
    run_month_end("2025-07")
    mend()
    assert approve(draft_ids=waiting_drafts(), by=manager, on=day("2025-08-05")).issued == []
    run_month_end("2025-07")
    assert [document.total for document in approve_all()] == [982]


def test_a_mended_rule_does_not_bring_back_a_cancelled_invoice(invoice, mend, clerk):
    draft_cancellation(original=invoice, reason="見本", by=clerk)
    approve_all()
    mend()
    run_month_end("2025-07")
    assert not Draft.objects.exists()


def test_every_column_of_a_sealed_record_is_sealed():
    """A new column that should not be is to be named here, so that leaving it out is a decision."""
    for model in (model for model in apps.get_models() if issubclass(model, audit.Sealed)):
        assert {field.attname for field in model._meta.concrete_fields} == set(model.sealed_fields), model
