"""Settlement's invariants, and readers that never crash."""

from datetime import date, timedelta
from functools import partial

import pytest
from django.db import transaction
from hypothesis import given
from hypothesis import settings as examples
from hypothesis import strategies as st

from backoffice.errors import Refused
from billing.banking.zengin_statements import read_statement
from billing.closing.verification import verify
from billing.models import Draft
from billing.settlement.payment_imports import preview_payments
from billing.settlement.replay import Debt, Money, replay
from contracts.files.imports import preview_master
from contracts.files.kinds import MASTER_KINDS
from contracts.metering.parser.options import ReadOptions
from contracts.metering.series import SERIES_KINDS
from contracts.metering.uploads import preview_series
from contracts.models import Contract
from tariffs.periods import add_months
from tests.billing.zengin import account_statement, notice
from tests.contracts.test_half_hourly_files import SHAPES
from tests.factories import (
    account_balances,
    accrue,
    allow_request,
    exported,
    issue_invoice,
    make_ancillary,
    make_contract,
    make_file,
    make_party,
    make_workbook,
    pay,
)

START = date(2025, 1, 1)
days = st.integers(0, 200).map(lambda offset: START + timedelta(days=offset))
amounts = st.integers(1, 3_000_000)


@given(
    st.lists(st.tuples(days, st.integers(1, 2), amounts), max_size=8),
    st.lists(st.tuples(days, amounts, st.sampled_from([None, 1, 2])), max_size=8),
    st.randoms(),
)
def test_replay_conserves_money_in_any_order(owed, paid, chance):
    debts = [
        Debt(pk, (on, pk), contract, on, on + timedelta(days=30), total, 0)
        for pk, (on, contract, total) in enumerate(owed)
    ]
    moneys = [Money(on, str(pk), pk + 1, amount, contract) for pk, (on, amount, contract) in enumerate(paid)]
    parts, left_over = replay(debts, moneys)
    for money in moneys:
        own = [part for part in parts if part.payment_id == money.id]
        assert sum(part.amount for part in own) + left_over.get(money.id, 0) == money.amount
        assert all(part.on == max(money.paid_on, debts[part.debt_id].obligation_on) for part in own)
    for debt in debts:
        unpaid = debt.total - sum(part.amount for part in parts if part.debt_id == debt.id)
        usable = [money for money in moneys if money.id in left_over and money.contract_id in (None, debt.contract_id)]
        assert unpaid >= 0 and not (unpaid and usable)
    assert replay(chance.sample(debts, len(debts)), chance.sample(moneys, len(moneys))) == (parts, left_over)


@pytest.mark.django_db
@examples(max_examples=12)
@given(
    st.lists(amounts, min_size=1, max_size=3),
    st.lists(st.tuples(days, amounts, st.booleans()), min_size=1, max_size=4),
    st.randoms(),
)
def test_events_entered_in_any_order_give_the_same_books(totals, payments, chance):
    def books(events):
        with transaction.atomic():
            contract = make_ancillary(starts_on="2024-01-01")
            for event in events:
                event(contract)
            accrue("2025-12-01")
            balances = sorted(tuple(row.values())[1:] for row in exported("balances", "--as-of", "2025-12-01"))
            outcome = balances, account_balances(), sorted(Draft.objects.values_list("first_day", "total"))
            assert verify() == []
            transaction.set_rollback(True)
        return outcome

    def payment(reference, on, amount, is_reversed, contract):
        made = pay(contract.party, on, amount, reference=str(reference))
        if is_reversed:
            allow_request("reversal", made, amount, "2025-12-01")

    events = [partial(issue_invoice, month=add_months(START, at), total=total) for at, total in enumerate(totals)]
    events += [partial(payment, at, *details) for at, details in enumerate(payments)]
    assert books(events) == books(chance.sample([*events, lambda _contract: accrue("2025-06-15")], len(events) + 1))


@st.composite
def damaged(draw, originals):
    content = bytearray(draw(st.sampled_from(originals)))
    pieces = st.one_of(
        st.binary(max_size=4),
        st.sampled_from(
            [b",", b'"', b"\n", b"\r", b"\t", b"-", b":", b"0", b"99", b" ", "日付".encode(), b"\x1f", b"24:00"]
        ),
    )
    for _edit in range(draw(st.integers(1, 5))):
        at = draw(st.integers(0, min(len(content), draw(st.sampled_from([80, 400, 10**6])))))
        content[at : at + draw(st.sampled_from([0, 1, 3, 40, 10**6]))] = draw(pieces)
    return bytes(content)


def result_or_message(read):
    try:
        return read() is not None
    except Refused as refusal:
        return all(refusal.messages)


@examples(max_examples=400)
@given(
    st.one_of(
        st.binary(),
        damaged(
            [
                notice({}, {"cancels": True}),
                notice({}, line_end="\r\n", is_b=True),
                account_statement((1, 11, 5), (2, 19, 5)),
            ]
        ),
    )
)
def test_any_bank_file_gives_a_result_or_a_message(content):
    assert result_or_message(lambda: read_statement("bank.dat", content, today=date(2025, 9, 1)))


@pytest.mark.django_db
@examples(max_examples=250)
@given(st.data())
def test_any_half_hourly_file_gives_a_result_or_a_message(data):
    Contract.objects.filter(code="B1").first() or make_contract()
    text, options = SHAPES[data.draw(st.sampled_from(list(SHAPES)))]
    file = make_file(data.draw(damaged([text.encode(), text.encode("cp932")])))
    assert result_or_message(lambda: preview_series(SERIES_KINDS["readings"], [file], ReadOptions(**options)))


CONTRACTS = [
    ["code", "party", "type", "schedules", "starts_on", "contract_kw"],
    ["B2", "0012", "transfer", "backup-supply", "2025-04-01", "5"],
]


@pytest.mark.django_db
def test_any_table_of_records_gives_a_result_or_a_message():
    make_party()
    text = "\n".join(map(",".join, CONTRACTS))

    @examples(max_examples=200)
    @given(
        st.one_of(
            st.binary(),
            damaged(
                [
                    text.encode(),
                    text.encode("utf-16"),
                    make_workbook(CONTRACTS).path.read_bytes(),
                    b"party,reference,paid_on,amount\n0012,R,2025-04-01,5",
                ]
            ),
        )
    )
    def check(content):
        assert result_or_message(lambda: preview_master(MASTER_KINDS["contracts"], [make_file(content)]))
        assert result_or_message(lambda: preview_payments([make_file(content)], today=START))

    check()
