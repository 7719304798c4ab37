"""Half a year at the sample company, played through the same services that the screens call."""

from collections.abc import Sequence
from datetime import date, timedelta
from pathlib import Path

from django.contrib.auth.models import User
from django.db.models import Min, Sum

from backoffice.actor import Channel, acting
from backoffice.roles import Role, system_user
from backoffice.tables.input_files import InputFile
from backoffice.tables.output_files import write_csv
from backoffice.users import add_user
from billing.accounting.batches import export_journal
from billing.banking.bank_lines import split_line
from billing.banking.payment_files import approve_file, confirm_file, propose_file
from billing.banking.placing import Share
from billing.closing.month_close import close_month
from billing.imports import load_files
from billing.invoicing.approval import approve
from billing.invoicing.jobs import run_month_end
from billing.invoicing.printed_names import BANK_FIELDS
from billing.models import BankLine, CompanyProfile, Deposit, Draft, Obligation, Request
from billing.models.settlement import WriteOffGround
from billing.periodic import leave_to_the_clerk
from billing.settlement.accrual import accrue_interest
from billing.settlement.bank_accounts import confirm_accounts, waiting_accounts
from billing.settlement.deposits import receive_deposit
from billing.settlement.requests import make_request
from contracts.models import Contract, Party
from takuso.demo import files as samples
from takuso.demo.files import Rows
from tariffs.calendars import Calendars
from tariffs.periods import Period, add_months, slot_label

MONTHS = 6
LOGINS = {"tanto": Role.CLERK, "kacho": Role.MANAGER, "kansa": Role.AUDITOR}
LATE_PAYER, PART_PAYER, PAYS_LESS_FEE = "0020", "0031", "0058"
BANK_FEE = 660
# A holding company pays for these two in one transfer, once.
GROUP, GROUP_PAYER = ("0012", "0045"), "ミホンエナジーグループ（カ"
OPENING_BALANCE, DEPOSIT = 500_000_000, 1_500_000


class Story:
    """`folder` receives the files that are left for the visitor to load."""

    def __init__(self, folder: Path, today: date) -> None:
        self.folder, self.today = folder, today
        self.months = [add_months(today, back) for back in range(-MONTHS, 0)]
        self.passwords = {name: add_user(name=name, role=role, by=system_user()) for name, role in LOGINS.items()}
        self.clerk, self.manager = (User.objects.get(username=name) for name in ("tanto", "kacho"))
        # Every line of the account so far: its day, its name and its amount.
        self.bank_lines: list[tuple[date, str, int]] = []
        folder.mkdir(parents=True, exist_ok=True)

    def play(self) -> None:
        *billed, latest = self.months
        with acting(self.clerk, Channel.COMMAND):
            self._set_up()
            for month in billed:
                self._bill(month)
                self._collect(month, is_last=month == billed[-1])
            self._reconcile()
            self._correct(billed)
            self._finish_books(billed)
            self._leave(latest, billed[-1])

    def _load(self, kind: str, rows: Rows, name: str = "") -> None:
        path = self._write(f"{name or kind}.csv", rows)
        load_files(kind, [InputFile.at(path)], today=self.today, by=self.clerk)
        path.unlink()

    def _write(self, name: str, rows: Rows, encoding: str = "utf-8") -> Path:
        with (self.folder / name).open("wb") as out:
            write_csv(out, None, rows, encoding=encoding, line_end="\r\n")
        return self.folder / name

    def _set_up(self) -> None:
        kana = "ミホンソウハイデン（カ"
        CompanyProfile.objects.create(
            name="見本送配電株式会社",
            kana=kana,
            address="福岡県福岡市見本町1-1（架空の会社です）",
            contact="託送料金課　000-000-0000",
            registration_number=samples.registration_number(1),
            requester_code="1234567890",
            **dict(zip(BANK_FIELDS, ("9999", "見本銀行", "001", "本店", "ordinary", "1234567", kana), strict=True)),
        )
        for kind, rows in samples.master_data(self.months).items():
            self._load(kind, rows)
        confirm_accounts(step_ids=[change.latest.pk for change in waiting_accounts().values()], by=self.manager)
        contract = Contract.objects.get(code="A-501")
        receive_deposit(
            contract=contract,
            ground=Deposit.Ground.NEW_CONNECTION,
            amount=DEPOSIT,
            on=contract.starts_on,
            by=self.clerk,
        )
        self.bank_lines.append((contract.starts_on, contract.party.kana, DEPOSIT))

    def _bill(self, month: date) -> None:
        for kind, rows in samples.half_hourly(month).items():
            self._load(kind, rows, f"{kind}-{month:%Y%m}")
        self._calculate_and_approve(month, add_months(month, 1) + timedelta(days=3))

    def _calculate_and_approve(self, month: date, on: date) -> None:
        run_month_end(months=[month], by=self.clerk)
        self._approve(on)

    def _approve(self, on: date) -> None:
        approve(draft_ids=list(Draft.objects.values_list("pk", flat=True)), by=self.manager, on=min(on, self.today))

    def _collect(self, month: date, *, is_last: bool) -> None:
        owed = Obligation.objects.filter(month=month, direction="in").values_list("party__code", "party__kana")
        transfers, shares = [], []
        for code, kana, due_on, amount in owed.annotate(Min("due_on"), Sum("outstanding")).order_by("party__code"):
            if code == LATE_PAYER and month > self.months[2]:
                continue
            if code in GROUP and month == self.months[3]:
                shares.append(Share(Party.objects.get(code=code), amount))
                continue
            if is_last:
                amount = {PART_PAYER: amount // 2, PAYS_LESS_FEE: amount - BANK_FEE}.get(code, amount)
            transfers.append((min(self.today, due_on + timedelta(days=18 if code == LATE_PAYER else -3)), kana, amount))
        if is_last:
            transfers.append((max(transfers)[0], "ミナトミホンホールデイングス（カ", 300_000))
        if shares:
            transfers.append(
                (add_months(month, 1) + timedelta(days=24), GROUP_PAYER, sum(row.amount for row in shares))
            )
        self._load_bank(f"nyukin-{month:%Y%m}.dat", samples.transfer_notice(transfers))
        self.bank_lines += transfers
        if shares:
            split_line(line_id=BankLine.objects.get(status=BankLine.Status.WAITING).pk, shares=shares, by=self.clerk)
        pay_on = Calendars().bank_day_from(add_months(month, 1) + timedelta(days=19))
        file, _left_out = propose_file(due_by=add_months(month, 3), pay_on=pay_on, by=self.clerk)
        approve_file(file_id=file.pk, by=self.manager)
        confirm_file(file_id=file.pk, paid_on=pay_on, by=self.clerk)
        self.bank_lines += [(pay_on, "ソウゴウフリコミ", -file.total), (pay_on, "フリコミテスウリヨウ", -BANK_FEE)]

    def _load_bank(self, name: str, content: bytes) -> None:
        (path := self.folder / name).write_bytes(content)
        load_files("bank", [InputFile.at(path)], today=self.today, by=self.clerk)
        path.unlink()

    def _reconcile(self) -> None:
        """The account's own statement confirms the deposit and the payment files, and gives the bank's balance."""
        self._load_bank("meisai.dat", samples.account_statement(self.bank_lines, OPENING_BALANCE))

    def _revise(self, contract: str, day: date, metered: int) -> None:
        rows: Rows = [
            ["contract", "date", "slot", "metered"],
            *([contract, day, slot, metered] for slot in range(27, 33)),
        ]
        self._load("readings", rows, f"revised-{day:%Y%m%d}")

    def _correct(self, billed: Sequence[date]) -> None:
        self._revise("T-101", billed[-2] + timedelta(days=11), 3900)
        self._calculate_and_approve(billed[-2], self.today - timedelta(days=6))

    def _finish_books(self, billed: Sequence[date]) -> None:
        for month in billed[:3]:
            days = Period.of_month(month)
            accrue_interest(as_of=days.last_day, today=self.today, by=self.clerk)
            self._approve(days.last_day)
            close_month(month=month, today=self.today, despite_open_items=True, by=self.manager)
            export_journal(target="yayoi", last_day=days.last_day, only_new=True, by=self.clerk)
        accrue_interest(as_of=self.today, today=self.today, by=self.clerk)
        short = Obligation.objects.get(party__code=PAYS_LESS_FEE, outstanding=BANK_FEE).document
        make_request(
            kind=Request.Kind.WRITE_OFF,
            subject=short,
            amount=BANK_FEE,
            ground=WriteOffGround.BANK_FEE,
            reason="振込手数料の差引き",
            on=self.today,
            by=self.clerk,
        )

    def _leave(self, latest: date, before: date) -> None:
        """All of the latest month is in but one contract, whose file is as its sender wrote it."""
        data = samples.half_hourly(latest)
        theirs = [
            [row[0], f"{row[1]:%Y/%m/%d}", slot_label(row[2])[6:], *row[3:]]
            for row in data["readings"]
            if row[0] == "T-102"
        ]
        data["readings"] = [row for row in data["readings"] if row[0] != "T-102"]
        for kind, rows in data.items():
            self._load(kind, rows, f"{kind}-{latest:%Y%m}")
        header: Rows = [["30分電力量（見本）　単位：kWh"], ["契約番号", "年月日", "時刻", "通告電力量", "計量電力量"]]
        self._write(f"readings-T-102-{latest:%Y%m}.csv", [*header, *theirs], "cp932")
        oldest = Obligation.objects.filter(party__code=LATE_PAYER, outstanding__gt=0, is_interest=False).earliest(
            "due_on"
        )
        (self.folder / "nyukin-today.dat").write_bytes(
            samples.transfer_notice([(self.today, oldest.party.kana, oldest.outstanding + 100_000)])
        )
        self._revise("T-102", before + timedelta(days=7), 2100)
        leave_to_the_clerk(latest, self.today)
