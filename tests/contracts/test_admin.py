import pytest
from django.urls import reverse

from backoffice.models import AuditEntry
from billing.models import Charge
from contracts.models import Contract, ContractChange, Suspension
from tariffs.models import Schedule
from tests.factories import day, make_ancillary, make_contract, make_party, run_month_end


def contract_form(**fields):
    usual = {
        "code": "Ｂ９",
        "party": make_party().pk,
        "type": "transfer",
        "starts_on": "令和7年4月1日",
        "contract_kw": "１２，３００",
    }
    return usual | {"attached": [Schedule.objects.get(code="backup-supply").pk]} | fields


def test_a_contract_is_added_as_a_japanese_keyboard_types_it(as_user, clerk):
    response = as_user(clerk).post("/admin/contracts/contract/add/", contract_form())
    contract = Contract.objects.get(
        code="B9", starts_on=day("2025-04"), contract_kw=12_300, schedules__code="backup-supply"
    )
    assert response.url == contract.get_absolute_url()
    assert AuditEntry.objects.filter(action="master.added", username="tanto", channel="admin").count() == 2


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"type": "retail"}, "is only for"),
        ({"contract_kw": ""}, "needs the term"),
        ({"contract_kw": "1.2345"}, "decimals"),
    ],
)
def test_the_screen_refuses_what_a_file_would(as_user, clerk, fields, message):
    assert message in as_user(clerk).post("/admin/contracts/contract/add/", contract_form(**fields)).text
    assert not Contract.objects.exists()


@pytest.mark.parametrize(("stopped_on", "message"), [("2025-05-05", "overlaps"), ("2025-05-01", "already exists")])
def test_editing_a_record_into_another_is_refused(as_user, clerk, stopped_on, message):
    contract = make_contract()
    Suspension.objects.create(contract=contract, stopped_on=day("2025-05-01"), resumed_on=day("2025-05-10"))
    later = Suspension.objects.create(contract=contract, stopped_on=day("2025-06-01"))
    assert (
        message
        in as_user(clerk).post(f"/admin/contracts/suspension/{later.pk}/change/", {"stopped_on": stopped_on}).text
    )


def test_deleting_the_only_source_of_a_term_is_refused(as_user, clerk):
    change = ContractChange.objects.create(
        contract=make_contract(contract_kw=None), starts_on=day("2025-04"), contract_kw=5
    )
    response = as_user(clerk).post(f"/admin/contracts/contractchange/{change.pk}/delete/", {"post": "yes"}, follow=True)
    assert "needs the term" in response.text and ContractChange.objects.exists()


def test_a_new_version_starts_from_the_last_and_prices_from_its_day(as_user, clerk):
    make_ancillary()
    client, url = (
        as_user(clerk),
        f"/admin/tariffs/scheduleversion/add/?schedule={Schedule.objects.get(code='ancillary').pk}",
    )
    form = client.get(url).context["adminform"].form
    client.post(
        url, {field.name: field.value() or "" for field in form} | {"starts_on": "2025-07-01", "figure_rate_high": "60"}
    )
    run_month_end("2025-06", "2025-07")
    assert list(Charge.objects.order_by("month").values_list("total", flat=True)) == [54_000, 60_000]


@pytest.mark.parametrize(("revised_at", "flag"), [("11:00", "Revised in time"), ("11:01", "Revised late")])
def test_the_hour_runs_from_the_start_of_the_failures_slot(as_user, clerk, revised_at, flag):
    data = {"contract": make_contract().pk, "failed_at": "2025-05-01 10:20", "revised_at": f"2025-05-01 {revised_at}"}
    as_user(clerk).post("/admin/contracts/generatorfailure/add/", data)
    assert flag in as_user(clerk).get(reverse("failures")).text
