"""April to 10 September 2025 at a made-up company. write_format_1.py plays it with the first release's code.

Party  Contracts   What happens
0010   T1, L1      Backup supply, purchases and the change levy. Increases and decreases both ways, a decrease put
                   back, a fix, a withdrawn upload, earmarked payments, payment files. August waits, its purchase
                   returned.
0020   B2          A measured penalty and its cover line, a cancelled one, a waiting one, and a nil June.
0030   A3          Reading days, one of them moved. Deductions, an agreed capacity and two deposits.
0040   M4, C4      Imbalance both ways with tax added, and a connection contract's purchase. A reversed payment,
                   and 300 yen that we overpaid.
0050   P5          An unregistered supplier. An agreed date and figure, a decrease after payment, a refund to us, and
                   an interest note that we owe.
0060   A6          Pays late. Interest notes corrected both ways, a waiver, a write-off, and a waiting note.
0070   A7          A deposit after arrears: topped up, offset twice, one offset reversed, and partly refunded.
0080   A8, A8B     Overpays and is refunded. Then A8B's April invoice is issued, dated before the refund.
0090   A9          April is cancelled and reinstated, May stays cancelled, and June's cancellation waits.
0100   A10         54,000 yen a month. Paid by bank up to June, July is open, and August waits.
0110   B11         August is blocked by a missing half-hour.
0120   none        Has the name of 0130 in kana, and sends the transfers that the bank cancels.
0130   none
"""

from contextlib import suppress
from datetime import date
from unittest import mock

from backoffice.acting import Channel, acting
from billing.accounting.closing import close_month, reopen_month
from billing.banking.matching import assign_line, ignore_line, link_line, requeue_line
from billing.loading import load_files
from contracts.metering.reading.options import ReadOptions
from contracts.metering.revising import fix_half_hours, withdraw_upload
from django.contrib.auth.models import User
from django.db import connection, transaction

from backoffice import jobs
from backoffice.errors import Refused
from backoffice.roles import Role, system_user
from backoffice.users import add_user, change_user
from billing.accounting.batches import export_journal
from billing.banking.payment_files import approve_file, cancel_file, confirm_file, propose_file
from billing.invoicing.approval import approve, return_drafts
from billing.invoicing.cancellation import draft_cancellation, reinstate
from billing.invoicing.penalties import Claim, draft_penalty
from billing.models import Account, BankLine, Credit, Document, Draft, Payment, StatementAccount
from billing.settlement.accrual import accrue_interest, draft_interest_note
from billing.settlement.deposits import offset_deposit, receive_deposit, top_up_deposit
from billing.settlement.payments import enter_payment
from billing.settlement.requests import approve_request, make_request, reject_request
from contracts.metering.mappings import remember
from contracts.metering.series import SERIES_KINDS
from contracts.metering.store import Address
from contracts.models import Contract, Party, ReadingDay, Upload
from takuso.demo.files import registration_number
from tariffs.models import ExtraHoliday
from tariffs.periods import Period
from tests.billing.zengin import account_statement, notice
from tests.factories import PASSWORD, day, make_company, make_file

PARTIES = {
    "0010": ("あおば見本電力株式会社", "アオバミホン"),
    "0020": ("株式会社みなと見本エナジー", "ミナトミホン"),
    "0030": ("さくら見本製紙株式会社", "サクラミホン"),
    "0040": ("ひかり見本パワー合同会社", "ヒカリミホン"),
    "0050": ("こだま見本水力組合", "コダマミホン"),
    "0060": ("つばき見本化学株式会社", "ツバキミホン"),
    "0070": ("かえで見本鋼業株式会社", "カエデミホン"),
    "0080": ("すみれ見本食品株式会社", "スミレミホン"),
    "0090": ("もみじ見本硝子株式会社", "モミジミホン"),
    "0100": ("いずみ見本繊維株式会社", "イズミミホン"),
    "0110": ("はやて見本電力株式会社", "ハヤテミホン"),
    "0120": ("ふたご見本商事株式会社", "フタゴミホン"),
    "0130": ("株式会社ふたご見本", "フタゴミホン"),
}
MASTER_DATA = {
    "paths": "code,name\nEAST,見本連系線（東向き）",
    "contracts": """code,party,type,schedules,starts_on,terminated_on,contract_kw,loss_rate,voltage,path,area
        T1,0010,transfer,backup-supply surplus-purchase,2025-04-01,,10000,,,,
        L1,0010,receiving,change-levy,2025-04-01,2025-05-01,,,,EAST,
        B2,0020,transfer,backup-supply,2025-04-01,2025-08-01,10000,,,,
        A3,0030,retail,ancillary,2025-04-10,2025-08-10,,,extra-high,,
        M4,0040,transfer,imbalance-shortage imbalance-surplus,2025-04-01,2025-05-01,6000,,,,kyushu
        C4,0040,connection,surplus-purchase,2025-04-01,2025-05-01,20000,3.8,,,
        P5,0050,transfer,surplus-purchase,2025-04-01,2025-07-01,10000,,,,
        A6,0060,retail,ancillary,2025-04-01,2025-08-01,,,high,,
        A7,0070,retail,ancillary,2025-04-01,2025-08-01,,,high,,
        A8,0080,retail,ancillary,2025-04-01,2025-05-01,,,high,,
        A9,0090,retail,ancillary,2025-04-01,2025-07-01,,,high,,
        A10,0100,retail,ancillary,2025-04-01,,,,high,,
        B11,0110,transfer,backup-supply,2025-08-01,,10000,,,,""",
    "contract-changes": "contract,from,contract_kw\nT1,2025-06-16,12000",
    "points": "contract,code,kind\nC4,G,meter\nC4,X,interconnection\nC4,D,demand",
    "generators": """contract,name,connected_on,rated_kw
        A3,1号タービン,2025-04-10,18000
        A3,2号タービン,2025-05-20,9500.5
        A6,1号機,2025-04-01,10000
        A7,1号機,2025-04-01,1000
        A8,1号機,2025-04-01,1000
        A9,1号機,2025-04-01,1000
        A10,1号機,2025-04-01,1000""",
    "deductions": """contract,ground,starts_on,kw
        A3,standby,2025-04-10,4000
        A3,connection,2025-04-10,400
        A3,transfer,2025-04-10,300
        A3,self-wheeling,2025-04-10,200
        A3,wholesale,2025-04-10,100""",
    "suspensions": "contract,stopped_on,resumed_on\nA7,2025-07-11,2025-07-21",
    "reading-days": "contract,read_on\n" + "\n".join(f"A3,2025-{month:02}-10" for month in range(4, 9)),
    "exemptions": """contract,reason,starts_at,ends_at,levy
        L1,unavoidable,2025-04-02 09:00,2025-04-02 15:00,
        L1,system-operation,2025-04-03 09:00,2025-04-03 15:00,plan
        L1,generator-failure,2025-04-04 09:00,2025-04-04 15:00,notice
        L1,no-capacity-freed,2025-04-05 09:00,2025-04-05 15:00,""",
    "dispatch-orders": "contract,starts_at,ends_at\nC4,2025-04-18 11:00,2025-04-18 14:00",
    "agreed-dates": "contract,month,agreed_on\nP5,2025-05,2025-06-04",
    "agreed-figures": """contract,replaces,starts_on,value,reason,ends_on
        P5,bought-energy,2025-05-01,5000,協議による,
        A3,capacity,2025-07-10,20000,協議による,2025-08-10""",
    "generator-failures": "contract,failed_at,revised_at,note\nT1,2025-04-01 00:10,2025-04-01 00:50,ボイラー停止",
    # Backup supply within the band comes to 9.82 − 0.70 yen a kWh, and a purchase to 10.99 − 4.22.
    "fuel-prices": "window_start,crude,lng,coal\n"
    + "\n".join(f"{month},42330,44322,8280" for month in ("2024-11", "2024-12", *(f"2025-0{n}" for n in range(1, 5)))),
}


def contract(code):
    return Contract.objects.get(code=code)


def invoice(code, month, direction="in"):
    return Document.objects.get(kind="invoice", contract__code=code, month=day(month), direction=direction)


def line(amount, **fields):
    return BankLine.objects.get(amount=amount, **fields).pk


class Story:
    def __init__(self, clock):
        self.clock = clock
        self.go("03-31")
        roles = {"tanto": Role.CLERK, "kacho": Role.MANAGER, "kansa": Role.AUDITOR, "taishoku": Role.CLERK}
        for name, role in roles.items():
            add_user(name=name, role=role, by=system_user())
            user = User.objects.get(username=name)
            user.set_password(PASSWORD)
            user.save()
        self.clerk, self.manager, self.leaver = (User.objects.get(username=n) for n in ("tanto", "kacho", "taishoku"))

    def play(self):
        with acting(self.clerk, Channel.SCREEN):
            self.set_up()
            self.in_may()
            self.in_june()
            self.in_july()
            self.in_august()
            self.in_september()
            self.leave_work_waiting()

    def go(self, month_and_day):
        self.today = day(f"2025-{month_and_day}")
        self.clock.move_to(f"{self.today} 01:00:00.123456+00:00")

    def load(self, kind, content):
        if isinstance(content, str):
            file = make_file("\n".join(row.strip() for row in content.splitlines()), f"{kind}.csv")
        else:
            file = make_file(content, f"nyukin-{self.today:%m%d}.dat")
        load_files(kind, [file], today=self.today, by=self.clerk)

    def load_month(self, kind, month, owner, columns, usual, exceptions=None):
        """`owner` is the headings and values that lead each row. `exceptions` are by day of the month and slot."""
        rows = (
            f"{','.join(owner.values())},{on},{slot},{(exceptions or {}).get((on.day, slot), usual)}"
            for on in Period.of_month(day(month)).each_day()
            for slot in range(1, 49)
        )
        self.load(kind, "\n".join([f"{','.join(owner)},date,slot,{columns}", *rows]))

    def readings(self, code, month, metered):
        """Every half-hour is notified at 1,000 kWh, and metered at that but for those given."""
        exceptions = {at: f"1000,{value}" for at, value in metered.items()}
        self.load_month("readings", month, {"contract": code}, "notified,metered", "1000,1000", exceptions)

    def revise(self, code, on, slot, metered):
        self.load("readings", f"contract,date,slot,metered\n{code},{on},{slot},{metered}")

    def calculate(self, *months):
        jobs.run_job("month-end", by=self.clerk, subject=" ".join(months), months=[str(day(one)) for one in months])

    def approve(self):
        approval = approve(draft_ids=list(Draft.objects.values_list("pk", flat=True)), by=self.manager, on=self.today)
        assert approval.issued and not approval.refused, approval
        return approval.issued

    def bill(self, *months):
        self.calculate(*months)
        return self.approve()

    def pay(self, party, amount, *, on=None, earmark=None, direction="in"):
        payment = Payment(
            party=Party.objects.get(code=party),
            paid_on=day(on or self.today),
            amount=amount,
            direction=direction,
            contract=earmark and contract(earmark),
        )
        return enter_payment(payment=payment, token=f"{Payment.objects.count():010}", by=self.clerk)

    def notice(self, *transfers):
        era = f"07{self.today:%m%d}"
        self.load("bank", notice(*({"day": era} | transfer for transfer in transfers), first=era))

    def ask(self, kind, subject, amount):
        return make_request(kind=kind, subject=subject, amount=amount, reason="見本", on=self.today, by=self.clerk).pk

    def allow(self, kind, subject, amount):
        approve_request(request_id=self.ask(kind, subject, amount), on=self.today, by=self.manager)

    def accrue(self, as_of=None):
        accrue_interest(as_of=day(as_of or self.today), today=self.today, by=self.clerk)

    def close(self, month):
        close_month(month=day(month), today=self.today, despite_open_items=True, by=self.manager)

    def propose(self, due_by, pay_on=None):
        return propose_file(due_by=day(due_by), pay_on=day(pay_on or self.today), by=self.clerk)[0].pk

    def penalty(self, month, **evidence):
        claim = Claim(contract("B2"), Period.of_month(day(month)), True, "計器の改変", **evidence)
        draft_penalty(claim=claim, by=self.clerk)

    def set_up(self):
        with acting(self.manager, Channel.ADMIN):
            make_company(requester_code="1234567890", contact="託送料金課")
            StatementAccount.objects.create(bank_code="9999", branch_code="002", account_number="7654321")
            ExtraHoliday.objects.create(day=date(2025, 11, 28), calendar="bank", name="見本の休業日")
        bank = "bank_code,bank_name,branch_code,branch_name,account_type,account_number,account_holder"
        rows = [f"code,name,kana,address,registration_number,{bank}"]
        for at, (code, (name, kana)) in enumerate(PARTIES.items()):
            number = "" if code == "0050" else registration_number(int(code))
            account = f"9999,ミホン,001,ホンテン,{('ordinary', 'current', 'savings', 'other')[at % 4]},100{code},{kana}"
            rows.append(f"{code},{name},{kana},福岡県福岡市見本町{at + 2},{number},{account}")
        self.load("parties", "\n".join(rows))
        for kind, content in MASTER_DATA.items():
            self.load(kind, content)
        remember(SERIES_KINDS["readings"], ["日時", "受電"], ReadOptions(columns=(("受電", "metered"),), times="end"))
        self.go("04-10")
        receive_deposit(contract=contract("A3"), ground="new-connection", amount=900_000, on=self.today, by=self.clerk)

    def in_may(self):
        self.go("05-07")
        april = "2025-04"
        self.readings("T1", april, {(1, 1): 900, (2, 20): 200, (2, 46): 300, (3, 1): 1100, (3, 2): 1500})
        self.readings("B2", april, {(1, 1): 900})
        self.readings("M4", april, {(1, 1): 700, (2, 1): 1200})
        self.readings("P5", april, {(1, slot): 1100 for slot in range(1, 11)})
        self.load_month("prices", april, {"area": "kyushu"}, "shortage_price,surplus_price", "12.34,9.87")
        for point, series, usual in (("G", "metered", 5300), ("X", "notified", 1000), ("D", "demand", 6000)):
            self.load_month("readings", april, {"contract": "C4", "point": point}, series, usual)
        capacities = "capacity_d7,available_d7,capacity_d1,available_d1"
        self.load_month("capacity", april, {"path": "EAST"}, capacities, "2400000,40000,2400000,40000")
        self.load_month("plans", april, {"contract": "L1", "notified_at": "2025-03-20 10:00"}, "kwh", 120_000)
        self.load("plans", "contract,notified_at,date,slot,kwh\nL1,2025-04-08 10:00,2025-04-10,20,60000")
        self.load_month("readings", april, {"contract": "L1"}, "delivered", 120_000, {(11, 20): 50_000})
        self.bill(april)

        self.go("05-20")
        receive_deposit(contract=contract("A3"), ground="added-capacity", amount=300_000, on=self.today, by=self.clerk)
        self.pay("0010", invoice("T1", april).total, earmark="T1")
        self.pay("0010", 500, earmark="L1")
        self.load("payments", "party,reference,paid_on,amount\n0020,F-1,2025-05-19,912\n0090,F-2,2025-05-19,54000")
        self.notice({"name": "ｲｽﾞﾐﾐﾎﾝ", "amount": 54_000}, {"name": "ｽﾐﾚﾐﾎﾝ", "amount": 80_000})
        cancel_file(file_id=self.propose("2025-06-30"), reason="日付の誤り", by=self.clerk)
        approve_file(file_id=(file := self.propose("2025-06-30")), by=self.manager)
        confirm_file(file_id=file, paid_on=self.today, by=self.clerk)
        self.go("05-27")
        self.allow("refund", Payment.objects.get(party__code="0080"), 26_000)
        self.close(april)
        export_journal(target="yayoi", last_day=day("2025-04-30"), only_new=True, by=self.clerk)

    def in_june(self):
        self.go("06-05")
        self.readings("T1", "2025-05", {(1, 1): 900, (3, 1): 1100})
        self.readings("B2", "2025-05", {(1, 1): 900})
        self.readings("P5", "2025-05", {(1, 1): 1100})
        self.load(
            "contracts",
            "code,party,type,schedules,starts_on,terminated_on,voltage\n"
            "A8B,0080,retail,ancillary,2025-04-01,2025-05-01,high",
        )
        self.load("generators", "contract,name,connected_on,rated_kw\nA8B,1号機,2025-04-01,200")
        self.bill("2025-04", "2025-05")

        # T1's April goes up both ways. P5's goes down after it was paid, and the supplier returns the difference.
        self.go("06-10")
        self.revise("T1", "2025-04-01", 1, 850)
        self.revise("T1", "2025-04-03", 1, 1140)
        self.revise("P5", "2025-04-01", 1, 1000)
        draft_cancellation(original=invoice("A9", "2025-04"), reason="誤請求", by=self.clerk)
        self.bill("2025-04")
        self.go("06-12")
        approve_file(file_id=(file := self.propose("2025-07-31")), by=self.manager)
        confirm_file(file_id=file, paid_on=self.today, by=self.clerk)
        self.allow("refund", self.pay("0050", 1_000, direction="out"), 1_000)
        reinstate(original=invoice("A9", "2025-04"), by=self.clerk)
        self.penalty("2025-04", true_quantities=make_file("date,slot,metered\n2025-04-01,1,850", "true.csv"))
        self.approve()

        # The true quantities, which the penalty covers, come with another half-hour, which it does not.
        self.go("06-20")
        self.load("readings", "contract,date,slot,metered\nB2,2025-04-01,1,850\nB2,2025-04-01,2,900")
        self.penalty("2025-05", assessed=1_000)
        self.bill("2025-04")
        self.notice({"name": "ｲｽﾞﾐﾐﾎﾝ", "amount": 54_000}, {"name": "ｻｸﾗﾎ-ﾙﾃﾞｲﾝｸﾞｽ", "amount": 400_000})
        sakura = Party.objects.get(code="0030")
        assign_line(line_id=line(400_000), party=sakura, remember=True, today=self.today, by=self.clerk)
        self.allow("reversal", self.pay("0040", 4_000), 4_000)
        self.accrue("2025-05-31")
        self.close("2025-05")

    def in_july(self):
        self.go("07-04")
        self.readings("T1", "2025-06", {(1, 1): 900, (20, 20): 100, (3, 1): 1100})
        self.readings("B2", "2025-06", {})
        self.readings("P5", "2025-06", {(1, 1): 1100})
        self.bill("2025-06")
        # The money came in May, which is closed.
        self.pay("0040", invoice("M4", "2025-04").total, on="2025-05-30")

        self.go("07-10")
        by_hand = self.pay("0020", 1_368)
        self.pay("0020", 912)
        statement = account_statement(
            (1, 11, 54_000, "ｲｽﾞﾐﾐﾎﾝ"),
            (1, 11, 1_368, "ﾐﾅﾄﾐﾎﾝ"),
            (1, 11, 912, "ﾐﾅﾄﾐﾎﾝ"),
            (1, 11, 31, "ﾘｿｸ"),
            (1, 11, 32, "ﾌﾒｲ"),
            (2, 14, 880, "ﾃｽｳﾘﾖｳ"),
            (1, 11, 7_000, "ﾋｶﾘﾐﾎﾝ"),
            (2, 19, 7_000, ""),
            (1, 11, 70, "ｱﾙﾌｱ"),
            (1, 11, 70, "ｶﾞﾝﾏ"),
            (2, 19, 70, ""),
            (1, 19, 55, ""),
        )
        self.load("bank", statement)
        link_line(line_id=line(1_368), payment_id=by_hand.pk, by=self.clerk)
        ignore_line(line_id=line(31), reason="預金利息", by=self.clerk)
        ignore_line(line_id=line(32), reason="調査中", by=self.clerk)
        requeue_line(line_id=line(32), by=self.clerk)

        deposit = receive_deposit(
            contract=contract("A7"), ground="arrears", amount=100_000, on=self.today, by=self.clerk
        )
        self.go("07-15")
        offset_deposit(deposit=deposit, amount=54_000, on=self.today, by=self.clerk)
        offset_deposit(deposit=deposit, amount=20_000, on=self.today, by=self.clerk)
        self.allow("reversal", Payment.objects.get(source="deposit", amount=20_000), 20_000)
        top_up_deposit(deposit=deposit, amount=30_000, on=self.today, by=self.clerk)
        late = self.pay("0060", 540_000)
        self.accrue()
        moved = ReadingDay.objects.get(read_on=day("2025-05-10"))
        moved.read_on = day("2025-05-20")
        moved.save()
        self.revise("T1", "2025-05-01", 1, 950)
        self.revise("T1", "2025-05-03", 1, 1040)
        mistake = Upload.objects.latest("pk")
        self.revise("P5", "2025-06-01", 1, 1120)
        draft_cancellation(original=invoice("A9", "2025-05"), reason="誤請求", by=self.clerk)
        assessed = Document.objects.get(kind="penalty", month=day("2025-05"))
        draft_cancellation(original=assessed, reason="認定の撤回", by=self.clerk)
        self.bill("2025-05", "2025-06")

        # Both decreases of T1's May are put back. 0060 turns out to have paid earlier, so its interest goes down.
        self.go("07-22")
        withdraw_upload(upload=mistake, reason="別の契約の値", by=self.clerk)
        metered = Address("metered", day("2025-05"), contract("T1").pk)
        fix_half_hours(changes={metered: {0: 900_000}}, reason="検針票による", by=self.clerk)
        self.allow("reversal", late, late.amount)
        self.pay("0060", 540_000, on="2025-07-01")
        self.accrue()
        self.bill("2025-05")
        self.close("2025-06")
        self.go("07-25")
        reopen_month(month=day("2025-06"), reason="入金の記帳漏れ", by=self.manager)
        self.pay("0030", 200_000, on="2025-06-27")
        self.close("2025-06")
        # A closed month's exports keep the name that the account had.
        with acting(self.manager, Channel.ADMIN):
            account = Account.objects.get(key="sales")
            account.name = "託送収益"
            account.save()

    def in_august(self):
        self.go("08-05")
        self.readings("T1", "2025-07", {(1, 1): 900, (2, 20): 200, (3, 1): 1100})
        self.readings("B2", "2025-07", {(1, 1): 900})
        # 0060's payment is moved once more, to a later day, so its interest goes up.
        self.allow("reversal", Payment.objects.get(party__code="0060", paid_on=day("2025-07-01")), 540_000)
        self.pay("0060", 540_000, on="2025-07-08")
        self.accrue("2025-07-31")
        self.bill("2025-07")
        self.go("08-12")
        may = invoice("A6", "2025-05")
        draft_interest_note(document=may, through=self.today, by=self.clerk)
        draft_interest_note(document=invoice("P5", "2025-06", "out"), through=self.today, by=self.clerk)
        self.approve()
        self.go("08-20")
        self.pay("0040", 300, direction="out")
        self.allow("waiver", may, 500)
        self.allow("write-off", invoice("A6", "2025-06"), 40_000)
        self.allow("deposit-refund", contract("A7").deposits.get(), 16_000)
        self.go("08-28")
        draft_interest_note(document=may, through=self.today, by=self.clerk)
        self.approve()
        reject_request(request_id=self.ask("write-off", may, 1_000), remark="回収を続ける", by=self.manager)
        reject_request(request_id=self.ask("write-off", may, 2_000), remark="", by=self.clerk)
        self.close("2025-07")
        for target in ("generic", "xlsx", "yayoi", "freee", "moneyforward"):
            export_journal(target=target, last_day=day("2025-07-31"), only_new=True, by=self.clerk)
        change_user(user=self.leaver, role=Role.CLERK, is_active=False, by=self.manager)

    def in_september(self):
        self.go("09-02")
        twin = {"name": "ﾌﾀｺﾞﾐﾎﾝ", "code": 120}
        self.notice(
            twin | {"amount": 3_000},
            twin | {"amount": 3_000, "serial": 1, "cancels": True},
            twin | {"amount": 5_000, "serial": 3},
            {"name": "ﾌﾀｺﾞﾐﾎﾝ", "amount": 600},
            {"name": "ｲｽﾞﾐｼﾖｳｼﾞ", "amount": 20_000, "serial": 9},
            {"name": "ﾀﾞﾚｶ", "amount": 77, "cancels": True},
        )
        for waiting in BankLine.objects.filter(amount=5_000, status="waiting"):
            party = Party.objects.get(code="0120")
            assign_line(line_id=waiting.pk, party=party, remember=False, today=self.today, by=self.clerk)
        self.allow("refund", Credit.objects.get(party__code="0120").payment, 2_000)
        self.notice(
            twin | {"amount": 5_000, "serial": 3, "cancels": True}, {"name": "ﾌﾀｺﾞﾐﾎﾝ", "amount": 600, "serial": 2}
        )

    def leave_work_waiting(self):
        self.go("09-10")
        self.readings("T1", "2025-08", {(1, 1): 900, (3, 1): 1100})
        self.readings("B11", "2025-08", {(1, 1): 900, (3, 47): ""})
        self.revise("T1", "2025-07-01", 1, 880)
        self.calculate("2025-07", "2025-08")
        purchase = Draft.objects.get(contract__code="T1", direction="out")
        return_drafts(draft_ids=[purchase.pk], reason="数量を確認してください", by=self.manager)
        draft_cancellation(original=invoice("A9", "2025-06"), reason="誤請求", by=self.clerk)
        self.penalty("2025-07", assessed=500)
        draft_interest_note(document=invoice("A6", "2025-06"), through=self.today, by=self.clerk)
        self.ask("write-off", invoice("A8B", "2025-04"), 800)
        approve_file(file_id=self.propose("2025-08-15", "2025-09-12"), by=self.manager)
        self.propose("2025-09-30", "2025-09-16")

        # One change of input has been compared with its charge. The process stopped before it compared the other.
        self.revise("T1", "2025-06-01", 1, 890)
        with transaction.atomic():
            self.revise("P5", "2025-06-01", 1, 1130)
            connection.run_on_commit.clear()

        verification = jobs.job_kind("verify")
        with mock.patch.object(jobs, "send"):
            jobs.work_on(jobs.start_job("verify", by=self.clerk).pk)
            for failure in (Refused("見本の失敗"), KeyboardInterrupt()):
                with mock.patch.object(verification, "run", side_effect=failure), suppress(type(failure)):
                    jobs.run_job("verify", by=self.clerk)
            jobs.start_job("verify", by=self.manager)
