"""Two people edit one record, and a contract's party is changed after it was invoiced."""

import pytest
from django.contrib import admin
from django.urls import reverse

from billing.models import CompanyProfile
from contracts.files.imports import preview_master
from contracts.files.kinds import MASTER_KINDS
from contracts.models import Contract, Party
from tariffs.models import Schedule, ScheduleVersion
from tests.factories import (
    command,
    issue_invoice,
    make_ancillary,
    make_company,
    make_contract,
    make_file,
    make_fuel_prices,
    make_party,
    store_series,
    stored,
)


def edit_page(record):
    return reverse(f"admin:{record._meta.app_label}_{record._meta.model_name}_change", args=[record.pk])


def filled(response):
    """What a browser would post from the page."""
    assert 'name="as_opened"' in response.text
    values = {field.name: field.value() for field in response.context["adminform"].form}
    return {name: value for name, value in values.items() if value is not None and value is not False}


def test_a_stale_form_does_not_bring_the_old_account_back(as_user, clerk, manager):
    page = edit_page(make_party(account_number="1111111"))
    opened = filled(as_user(clerk).get(page))
    as_user(manager).post(page, opened | {"account_number": "2222222"})
    refused = as_user(clerk).post(page, opened | {"address": "新住所"})
    assert all(text in refused.text for text in ("nothing was saved", "1111111", "2222222", "kacho", 'value="新住所"'))
    assert Party.objects.get().address != "新住所"
    assert as_user(clerk).post(page, filled(refused)).status_code == 302
    assert Party.objects.values_list("address", "account_number").get() == ("新住所", "2222222")


def test_two_values_for_one_rate_are_both_shown(as_user, clerk, manager):
    version = ScheduleVersion.objects.filter(schedule__code="ancillary").last()
    opened = filled(as_user(clerk).get(page := edit_page(version)))
    as_user(manager).post(page, opened | {"figure_rate_high": "61"})
    refused = as_user(clerk).post(page, opened | {"figure_rate_high": "62"})
    (missed,) = refused.context["adminform"].form.missed
    assert (missed.after, missed.typed, filled(refused)["figure_rate_high"]) == ("61", "62", "62")
    version.refresh_from_db()
    assert version.figures["rate_high"] == "61" and "Saving again replaces" in refused.text


def test_a_box_that_a_colleague_cleared_stays_clear(as_user, clerk, manager):
    opened = filled(as_user(clerk).get(page := edit_page(make_company())))
    as_user(manager).post(page, opened | {"payment_file_line_ends": ""})
    refused = as_user(clerk).post(page, opened | {"payment_file_line_ends": "on", "contact": "経理課"})
    assert CompanyProfile.current().contact == ""
    as_user(clerk).post(page, filled(refused))
    assert CompanyProfile.objects.values_list("contact", "payment_file_line_ends").get() == ("経理課", False)


def test_a_schedule_that_a_colleague_attached_stays(as_user, clerk, manager):
    opened = filled(as_user(clerk).get(page := edit_page(make_contract())))
    purchase = Schedule.objects.get(code="surplus-purchase")
    as_user(manager).post(page, opened | {"attached": [*opened["attached"], purchase.pk]})
    refused = as_user(clerk).post(page, opened | {"contract_kw": "5"})
    assert "kacho" in refused.text and str(purchase) in refused.context["adminform"].form.missed[0].after
    as_user(clerk).post(page, filled(refused))
    assert (Contract.objects.get().contract_kw, Contract.objects.get().schedules.count()) == (5, 2)


def test_every_screen_saves_a_fresh_form_and_refuses_one_that_it_cannot_place(as_user, clerk):
    make_company(), make_ancillary(), make_fuel_prices("2025-04")
    client, tried = as_user(clerk), 0
    for model, screen in admin.site._registry.items():
        if model._meta.app_label == "axes":
            continue
        assert not screen.inlines and not screen.list_editable, "These would need a check of their own."
        if record := model.objects.first():
            opened, tried = filled(client.get(page := edit_page(record))), tried + 1
            assert client.post(page, opened).status_code == 302, model
            assert "nothing was saved" in client.post(page, opened | {"as_opened": "["}).text, model
    assert tried >= 10


def test_the_grid_refuses_a_half_hour_that_a_colleague_has_fixed(as_user, clerk, manager):
    store_series(contract := make_contract(), "metered", "2025-04", 100)
    page, first, second = reverse("half-hours") + "?contract=B1&day=2025-04-01", "metered::0", "metered::1"

    def cells(response):
        shown = [cell for _slot, _label, row in response.context["rows"] for cell in row]
        return {"reason": "検針"} | {c.name: c.text for c in shown} | {f"shown:{c.name}": c.shown for c in shown}

    opened = cells(as_user(clerk).get(page))
    as_user(manager).post(page, opened | {first: "200", second: "250"})
    refused = as_user(clerk).post(page, opened | {first: "300"})
    assert "Changed from 100 to 200 (last saved by kacho)" in refused.text
    assert stored(contract, "metered", "2025-04")[1, 1] == 200
    as_user(clerk).post(page, cells(refused))
    assert [stored(contract, "metered", "2025-04")[1, slot] for slot in (1, 2)] == [300, 250]


@pytest.mark.parametrize("is_invoiced", [True, False])
def test_a_new_party_is_asked_about_once_invoiced(as_user, clerk, is_invoiced):
    contract, other, client = make_ancillary(), make_party("P2"), as_user(clerk)
    if is_invoiced:
        issue_invoice(contract, "2025-04", 54_000)
    typed = filled(client.get(page := edit_page(contract))) | {"party": other.pk}
    answer = client.post(page, typed)
    if is_invoiced:
        handover = f"/contracts/{contract.pk}/hand-over/?party=P2"
        assert "through 2025-04-30" in answer.text and handover in answer.text
        assert Contract.objects.get().party != other and 'value="P2"' in client.get(handover).text
        client.post(page, typed | {"party_was_wrong": "on"})
    assert Contract.objects.get().party == other


def test_an_import_says_what_a_new_party_will_do(db, tmp_path):
    issue_invoice(make_ancillary("A1"), "2025-04", 54_000)
    make_ancillary("A2"), make_party("P2")
    (path := tmp_path / "contracts.csv").write_text("code,party\nA1,P2\nA2,P2\n")
    (note,) = preview_master(MASTER_KINDS["contracts"], [make_file(path.read_text())]).notes
    assert note.startswith("A1 is invoiced to 0012") and "Hand over" in note
    assert note in command("load", "contracts", path)
