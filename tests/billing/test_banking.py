from datetime import UTC, date, datetime

import pytest
import time_machine

from backoffice.errors import FileRefused, Refused
from backoffice.roles import system_user
from billing.banking.payment_files import approve_file, cancel_file, confirm_file, propose_file
from billing.banking.statements import load_statements
from billing.banking.zengin_transfers import account_fields
from billing.models import BankLine, BankStatement, Payment, StatementAccount
from tests.billing.zengin import account_statement, notice
from tests.factories import (
    account_balances,
    day,
    issue_invoice,
    make_company,
    make_contract,
    make_file,
    make_party,
    make_user,
    pay,
    standing,
)

TODAY = date(2025, 9, 1)


@pytest.fixture(autouse=True)
def party(db):
    return make_party()


def load(*contents):
    return load_statements([make_file(content, "bank.dat") for content in contents], today=TODAY, by=system_user())


def received():
    return list(
        Payment.objects.exclude(adjustments__kind="reversal").order_by("pk").values_list("party__code", "amount")
    )


@pytest.mark.parametrize(
    "content",
    [
        notice({}),
        notice({}, line_end="\r\n") + b"\x1a",
        notice({}, line_end="\r"),
        notice({}, line_end="  "),
        notice({}, is_b=True),
        notice({}).decode("cp932").encode(),
        account_statement((1, 11, 1000), (2, 18, 300)),
    ],
    ids=["plain", "crlf", "cr", "padded", "format B", "utf-8", "type 03"],
)
def test_each_form_of_statement_posts(content):
    load(content)
    assert received() == [("0012", 1000)]


def test_format_b_holds_twelve_digits_and_the_value_date_counts():
    load(notice({"amount": 123_456_789_012, "value": "070709"}, is_b=True))
    assert list(Payment.objects.values_list("amount", "paid_on")) == [(123_456_789_012, date(2025, 7, 9))]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (notice({}, {})[:-200], "ends before its end record"),
        (notice({}, {})[:200] + notice({}, {})[400:], "row 3: The trailer says 2 record"),
        (notice({}, {"amount": 5}).replace(b"0000000005", b"00000000x5"), "row 3: .* should be digits"),
        (notice({}, {"day": "260401"}), "row 3: .* last ten years"),
        (notice({}, {"amount": 0}), "zero"),
        (notice({})[:150] + notice({})[151:], "damaged"),
        (b"\xf1" * 200, "EBCDIC"),
        (account_statement((1, 11, 1000)).replace(b"00000000006000", b"00000000006001"), "closing balance"),
    ],
)
def test_a_damaged_file_posts_nothing_nor_does_its_companion(content, message):
    with pytest.raises(FileRefused, match=rf"bank\.dat.*{message}"):
        load(notice({"amount": 77}), content)
    assert not (Payment.objects.exists() or BankLine.objects.exists())


def test_western_years_are_a_setting_of_the_account():
    StatementAccount.objects.create(bank_code="9999", branch_code="001", account_number="1234567")
    load(notice({"day": "250710"}, first="250710"))
    assert Payment.objects.get().paid_on == date(2025, 7, 10)


def test_twins_both_count_and_overlapping_files_add_nothing():
    twins = notice({}, {})
    load(twins, twins)
    load(notice({}, {}, {"day": "070711", "amount": 7}))
    load(account_statement((1, 11, 1000), (1, 11, 1000)))
    load(notice({"day": "070709", "amount": 9}, {}, {}, first="070709"))
    assert received() == [("0012", 1000), ("0012", 1000), ("0012", 7), ("0012", 9)]


def test_a_later_twin_posts_but_a_renumbered_one_waits():
    load(notice({"serial": 5}))
    load(notice({"serial": 6}))
    load(notice({"serial": 1}))
    assert (len(received()), BankLine.objects.get(status="waiting").doubt) == (2, "looks-repeated")


@pytest.mark.parametrize("counted", [True, False])
def test_a_cancellation_reverses_one_twin(counted):
    load(notice({}, {}, {"serial": 2, "cancels": True}, counts_cancellations=counted))
    assert (received(), account_balances()["bank"]) == ([("0012", 1000)], 1000)
    assert BankStatement.objects.get().total_has_cancellations == counted


@pytest.mark.parametrize("order", [1, -1])
def test_a_cancellation_in_another_file_in_either_order(order):
    for content in [notice({}), notice({"day": "070711", "value": "070710", "cancels": True}, first="070711")][::order]:
        load(content)
    assert (received(), BankLine.objects.filter(status="waiting").count()) == ([], 0)


def test_a_correction_row_of_an_account_statement_reverses():
    load(account_statement((1, 11, 1000), (2, 19, 1000)))
    assert (received(), Payment.objects.count()) == ([], 1)


def test_only_a_unique_match_posts():
    make_party("0020", kana="フタゴ（カ", payer_code="77")
    make_party("0030", kana="カ）フタゴ")
    load(
        notice(
            {"name": "ﾌﾀｺﾞ"},
            {"name": "ﾌﾀｺﾞ", "code": 77},
            {"code": 77},
            {"name": "ﾀﾞﾚ", "code": 30},
            {"name": "12345 ﾐﾎﾝ ﾃﾞﾝﾘﾖｸ"},
        )
    )
    assert [code for code, _amount in received()] == ["0020", "0030", "0012"]
    assert BankLine.objects.filter(doubt="several-parties").count() == 2


def test_a_clerks_choice_is_suggested_and_remembered(as_user, clerk, party):
    load(notice({"name": "ﾐﾎﾝﾃﾞﾝﾘﾖｸHD"}, {"name": "ﾐﾎﾝﾃﾞﾝﾘﾖｸHD", "amount": 2}))
    url = BankLine.objects.earliest("pk").get_absolute_url()
    assert as_user(clerk).get(url).context["suggestions"] == [(party, ["Its name is similar"])]
    for _click in range(2):
        as_user(clerk).post(url, {"suggested": "0012", "remember": "on"})
    load(notice({"name": "ﾐﾎﾝﾃﾞﾝﾘﾖｸ HD", "day": "070801", "amount": 3}, first="070801"))
    assert received() == [("0012", 1000), ("0012", 2), ("0012", 3)]


def test_a_transfer_entered_by_hand_is_not_posted_again(as_user, clerk, party):
    payment = pay(party, "2025-07-10", 1000)
    load(notice({}))
    as_user(clerk).post(BankLine.objects.get(doubt="entered-by-hand").get_absolute_url(), {"link": payment.pk})
    assert (received(), BankLine.objects.get().payment) == ([("0012", 1000)], payment)


def test_an_ignored_line_can_return_to_the_queue(as_user, clerk):
    load(notice({"name": "ﾘｿｸ"}))
    line = BankLine.objects.get()
    for data, status in (({"ignore": "", "reason": "預金利息"}, "ignored"), ({"requeue": ""}, "waiting")):
        as_user(clerk).post(line.get_absolute_url(), data)
        assert BankLine.objects.get().status == status


class TestPaymentFiles:
    @pytest.fixture(autouse=True)
    def statement(self, db):
        make_company(requester_code="1234567890")
        account = {"bank_code": "0001", "branch_code": "002", "account_type": "current", "account_number": "0000345"}
        seller = make_party("0050", account_holder="ミホンエナジー・ショップ（カ", **account)
        return issue_invoice(make_contract("P1", "surplus-purchase", party=seller), "2025-06", 12_000_000_000)

    def propose(self, by):
        return propose_file(due_by=day("2025-07-31"), pay_on=day("2025-07-31"), by=by)[0]

    def test_the_records_and_the_split(self, clerk):
        records = bytes(self.propose(clerk).content).decode("cp932").split("\r\n")
        assert [len(record) for record in records] == [120] * 5 + [0]
        assert records[0].startswith("12101234567890ﾐﾎﾝｿｳﾊｲﾃﾞﾝ(ｶ") and records[0][54:62] == "07319999"
        assert records[1][:90] == f"20001{'':15}002{'':15}000020000345{'ﾐﾎﾝｴﾅｼﾞ-.ｼﾖﾂﾌﾟ(ｶ':30}9999999999"
        assert (records[2][80:90], records[3].strip(), records[4].strip()) == ("2000000001", "8000002012000000000", "9")

    def test_no_statement_is_in_two_live_files(self, clerk):
        file = self.propose(clerk)
        with pytest.raises(Refused, match="Nothing falls due"):
            self.propose(clerk)
        cancel_file(file_id=file.pk, reason="日付誤り", by=clerk)
        assert self.propose(clerk).total == 12_000_000_000

    @time_machine.travel(datetime(2025, 7, 31, tzinfo=UTC))
    def test_a_second_person_approves_and_confirming_pays_once(self, as_user, manager, statement):
        file = self.propose(manager)
        url, client = file.get_absolute_url(), as_user(manager)
        assert "another manager" in client.post(url, {"approve": ""}, follow=True).text
        assert client.get(f"{url}download/").status_code == 409
        as_user(make_user("bucho", "manager")).post(url, {"approve": ""})
        assert client.get(f"{url}download/").getvalue() == bytes(file.content)
        for _click in range(2):
            client.post(url, {"paid_on": "2025-07-31"})
        assert (standing(statement).outstanding, account_balances()["bank"]) == (0, -12_000_000_000)

    def test_a_file_overtaken_by_a_payment_cannot_be_approved(self, clerk, manager, statement):
        file = self.propose(clerk)
        pay(statement.party, "2025-07-20", 5, direction="out")
        with pytest.raises(Refused, match="paid or lowered"):
            approve_file(file_id=file.pk, by=manager)

    def test_a_name_is_not_cut_between_a_kana_and_its_mark(self, statement):
        statement.party.account_holder = "ア" * 29 + "ガ"
        assert account_fields(statement.party, 30)["account_holder"] == "ｱ" * 29


def test_a_cancellation_never_reverses_another_payers_transfer():
    for code, kana in (("11", "アルファ"), ("22", "アルファ"), ("33", "ベータ"), ("44", "ガンマ")):
        make_party(code, kana=kana)
    load(notice(*({"name": "ｱﾙﾌｱ", "code": code, "cancels": at == 2} for at, code in enumerate((11, 22, 11)))))
    load(account_statement((1, 11, 500, "ﾍﾞ-ﾀ"), (2, 19, 500, ""), (1, 11, 500, "ｶﾞﾝﾏ")))
    load(account_statement((1, 11, 7, "ﾍﾞ-ﾀ"), (1, 11, 7, "ｶﾞﾝﾏ"), (2, 19, 7, "")))
    assert sorted(received()) == [("22", 1000), ("33", 7), ("44", 7), ("44", 500)]
    assert BankLine.objects.get(status="waiting").doubt == "several-payers"


def test_both_types_of_statement_show_a_transfer_or_a_cancellation_once(party):
    load(account_statement((1, 11, 1000)), notice({"serial": 1}), notice({"serial": 2}))
    assert sorted(received()) == [("0012", 1000)] * 2
    load(notice({"serial": 2, "cancels": True}), account_statement((1, 11, 1000), (1, 11, 1000), (2, 19, 1000, "")))
    assert sorted(received()) == [("0012", 1000)]


def test_an_earlier_twin_loaded_later_and_returned_money_wait_for_a_clerk(party):
    load(notice({"serial": 2}), notice({"serial": 1}, first="070709"), account_statement((1, 19, 5, "")))
    assert sorted(BankLine.objects.filter(status="waiting").values_list("doubt", flat=True)) == [
        "looks-repeated",
        "returned",
    ]


def test_confirming_payment_files_out_of_order_pays_nothing_twice(clerk, manager):
    make_company(requester_code="1234567890")
    account = {"bank_code": "0001", "branch_code": "001", "account_number": "1", "account_holder": "ミホン"}
    contract = make_contract("P1", "surplus-purchase", party=make_party("S", account_type="ordinary", **account))
    for month, due in (("2025-05", day("2025-07-01")), ("2025-06", day("2025-07-31"))):
        issue_invoice(contract, month, 1000)
        file, _left_out = propose_file(due_by=due, pay_on=due, by=clerk)
        approve_file(file_id=file.pk, by=manager)
    confirm_file(file_id=file.pk, paid_on=due, by=clerk)
    with pytest.raises(Refused, match="Nothing falls due"):
        propose_file(due_by=due, pay_on=due, by=clerk)
