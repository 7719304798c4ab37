"""Documents as PDFs. They are Japanese whatever the screen's language, as the invoice law's terms are."""

import io
import re
from collections.abc import Mapping, Sequence
from datetime import date
from itertools import compress
from typing import IO, Any

from django.utils import translation
from django.utils.translation import gettext as _

from backoffice import figures
from backoffice.errors import Code, Refused
from backoffice.figures import number, price, sen, yen
from backoffice.watched import require_unaltered
from billing.explaining.formulas import interest_formula, totals_of
from billing.invoicing.correction_reasons import correction_reasons
from billing.invoicing.printed_names import issuer_of, names_for
from billing.models import CompanyProfile, Document, DocumentKind, Draft
from billing.printing.kept_pdfs import kept_pdfs
from billing.printing.page import LEFT, RIGHT, SOFT, WIDTH, Column, Page
from billing.settlement.bank_accounts import OPERATOR, waiting_accounts
from tariffs.models import TaxMode
from tariffs.rating.results import Line

# For money in, then money out.
TITLES = {
    DocumentKind.INVOICE: ("請求書", "仕入明細書"),
    DocumentKind.CORRECTION: ("修正請求書", "修正仕入明細書"),
    DocumentKind.INTEREST: ("延滞利息請求書", "延滞利息支払通知書"),
    DocumentKind.PENALTY: ("違約金請求書", "違約金通知書"),
    DocumentKind.TRANSFER: ("残高振替請求書", "残高振替通知書"),
}
ACCOUNT_TYPES = {"ordinary": "普通", "current": "当座", "savings": "貯蓄", "other": "その他"}
SIDE = 345


def pdf_of(paper: Document | Draft) -> bytes:
    """An issued document's bytes are kept from the first call, and are the same ever after."""
    if isinstance(paper, Document):
        return pdfs_of([paper])[0]
    require_unaltered(paper)
    return _printed(paper)


def pdfs_of(documents: Sequence[Document]) -> list[bytes]:
    return kept_pdfs(documents, _printed)


def _printed(paper: Document | Draft) -> bytes:
    if isinstance(paper, Document):
        names = paper.names | {"issuer": issuer_of(paper)}
    else:
        names = names_for(paper, CompanyProfile.current())
    if names["issuer"] is None:
        raise Refused(no_profile(), code=Code.INCOMPLETE)
    with translation.override("ja"):
        _Printer(out := io.BytesIO(), paper, names).print()
    return out.getvalue()


def no_profile() -> str:
    if CompanyProfile.current().is_complete and (change := waiting_accounts().get(OPERATOR)):
        return change.notice
    return _(
        "Fill in the company profile first: a PDF must show the issuer's name, registration number and bank account."
    )


def file_name(document: Document) -> str:
    """Date, party and amount, so that a folder of them can be searched as the law asks."""
    party = re.sub(r"[^\w-]", "_", document.names["party"]["code"])
    return f"{document.printed_number}_{document.issued_on:%Y%m%d}_{party}_{document.total}.pdf"


def _day(day: date | str | None) -> str:
    day = date.fromisoformat(day) if isinstance(day, str) else day
    return f"{day.year}年{day.month}月{day.day}日" if day else "承認時に確定"


def _invoice_of(row: Mapping[str, Any]) -> str:
    return (f"No. {row['number']:08}" if row["number"] else "請求なし") + f"（{row['month'][:7]}）"


class _Printer:
    def __init__(self, out: IO[bytes], paper: Document | Draft, names: Mapping[str, Any]) -> None:
        self.paper, self.names, self.is_out = paper, names, paper.direction == "out"
        self.reason = paper.reason or (correction_reasons([paper]).get(paper.pk) if isinstance(paper, Draft) else "")
        self.root_kind = paper.original.kind if paper.original else paper.kind
        self.title = TITLES[DocumentKind(paper.kind)][self.is_out] + ("（取消）" if paper.is_cancellation else "")
        if paper.original and self.root_kind != DocumentKind.INVOICE:
            self.title = TITLES[DocumentKind(self.root_kind)][self.is_out] + (
                "（取消）" if paper.is_cancellation else "（修正）"
            )
        if paper.is_reissue:
            self.title = TITLES[DocumentKind.INVOICE][self.is_out] + "（再発行）"
        # A reissue stands for the whole invoice, and any other document for its own total.
        self.total = paper.standing_amounts.total if paper.is_reissue else paper.total
        self.number = str(paper) if isinstance(paper, Document) else "下書き"
        footer = f"{names['issuer']['name']}　{self.title}　{self.number}"
        self.page = Page(
            out, title=f"{self.title} {self.number}", footer=footer, watermark="下書き" * isinstance(paper, Draft)
        )

    def print(self) -> None:
        self._names()
        self._amount()
        if self.paper.original and not self.paper.is_reissue:
            self._difference()
        if self.paper.lines:
            self._lines()
        if self.paper.concerns:
            self._interest()
        if self.paper.kind == DocumentKind.PENALTY:
            self._penalty()
        self._closing()
        self.page.finish()

    def _names(self) -> None:
        page, party, issuer = self.page, self.names["party"], self.names["issuer"]
        page.text(RIGHT, page.y + 8, self.number, align="right")
        page.text(RIGHT, page.y - 5, f"発行日　{_day(getattr(self.paper, 'issued_on', None))}", align="right")
        page.text(WIDTH / 2, page.y - 32, self.title, 20, align="centre")
        top, width = page.y - 58, SIDE - LEFT - 30
        addressee = f"{party['name']}　御中"
        # A little smaller is better than a name broken in the middle of a word.
        size = next((size for size in (13, 12, 11, 10) if len(page.wrapped(addressee, width, size)) == 1), 13)
        left = page.block(LEFT, page.block(LEFT, top, width, party["address"], colour=SOFT), width, addressee, size) - 2
        page.rule(left, LEFT, LEFT + width, is_strong=True)
        about = f"お客さま番号　{party['code']}"
        if self.is_out:
            registered = party["registration_number"]
            about += f"\n貴社登録番号　{registered}" if registered else "\n貴社登録番号　登録なし"
        left = page.block(LEFT, left - 4, width, about, 8.5)
        details = f"{issuer['address']}\n{issuer['contact']}".strip() + f"\n登録番号　{issuer['registration_number']}"
        right = page.block(SIDE, page.block(SIDE, top, RIGHT - SIDE, issuer["name"], 11), RIGHT - SIDE, details, 8.5)
        page.y = min(left, right) - 14

    def _amount(self) -> None:
        page, paper = self.page, self.paper
        if paper.original and paper.is_reissue:
            page.paragraph(
                f"{paper.original}（{_day(paper.original.issued_on)}発行）の宛名等を改めて再発行いたします。"
                "金額と支払期日に変更はなく、重ねてお支払いが生じるものではありません。"
            )
            label = "お支払金額" if self.is_out else "ご請求金額"
        elif paper.original:
            verb = "取り消します" if paper.is_cancellation else "修正いたします"
            page.paragraph(f"{paper.original}（{_day(paper.original.issued_on)}発行）を下記のとおり{verb}。")
            label = "減額" if paper.total < 0 else "追加お支払金額" if self.is_out else "追加ご請求金額"
            label = label if paper.total else "金額の増減"
        else:
            if paper.takes_over:
                page.paragraph(f"{paper.takes_over} の未決済残高を貴社に振り替えました。")
            page.paragraph("下記のとおりお支払いいたします。" if self.is_out else "下記のとおりご請求申し上げます。")
            label = "お支払金額" if self.is_out else "ご請求金額"
        top = page.y - 6
        page.shade(LEFT, top, RIGHT, 40)
        page.text(LEFT + 12, top - 24, label + ("" if paper.tax_mode == TaxMode.UNTAXED else "（税込）"), 10)
        page.text(SIDE - 20, top - 26.5, f"{yen(abs(self.total))} 円", 18, align="right")
        if self.total > 0 or paper.due_on:
            page.text(RIGHT - 12, top - 24, f"支払期日　{_day(paper.due_on)}", 10, align="right")
        page.y = top - 48
        rows = [
            [
                "件名",
                self.names["schedule"]["name"]
                + {"interest": "　延滞利息", "penalty": "　違約金"}.get(self.root_kind, ""),
            ],
            ["契約番号", self.names["contract"]["code"]],
            ["対象期間", f"{_day(paper.first_day)} ～ {_day(paper.last_day)}"],
            *([["支払義務発生日", _day(paper.obligation_on)]] if self.total > 0 else []),
            *([["事由", self.reason]] if self.reason else []),
        ]
        page.table([Column("", 1), Column("", 5)], rows)

    def _difference(self) -> None:
        paper = self.paper
        assert paper.previous is not None
        self.page.heading("修正の内容")
        rows = [["合計金額", yen(paper.total_before), yen(paper.total_after), figures.signed_yen(paper.total)]]
        if paper.tax_mode != TaxMode.UNTAXED or paper.tax:
            rows.append(
                [
                    f"うち消費税等（{number(paper.tax_rate)}%）",
                    yen(paper.tax_before),
                    yen(paper.tax_after),
                    figures.signed_yen(paper.tax),
                ]
            )
        self.page.table(
            [Column("項目", 1), *(Column(f"{name}（円）", 1, True) for name in ("修正前", "修正後", "差額"))], rows
        )
        if paper.moved_due_on:
            self.page.paragraph(
                f"電力量の協議に伴い、{paper.original} の支払義務発生日を{_day(paper.moved_obligation_on)}、"
                f"支払期日を{_day(paper.moved_due_on)}に改めます。",
                8.5,
            )
        if paper.previous.period != paper.period:
            self.page.paragraph(
                f"修正前の対象期間　{_day(paper.previous.first_day)} ～ {_day(paper.previous.last_day)}", 8.5
            )

    def _lines(self) -> None:
        page, paper = self.page, self.paper
        page.heading("修正後の内訳" if paper.original and not paper.is_reissue else "内訳")
        columns = [
            Column("項目", 40),
            Column("数量", 19, True),
            Column("単価（円）", 12, True),
            Column("日割", 10, True),
            Column("金額（円）", 21, True),
        ]
        cells = [self._line(line) for line in paper.lines]
        used = [any(column) for column in zip(*cells, strict=True)]
        page.table(list(compress(columns, used)), (list(compress(row, used)) for row in cells))
        sums = totals_of(paper)
        rate, rows = number(paper.tax_rate), []
        if sums.dropped_sen:
            rows += [["小計", sen(sums.lines_sen)], ["円未満切捨て", sen(sums.rounding_sen)]]
        if sums.lines_sen < 0:
            rows.append(["負の料金のため、支払の向きが逆", yen(abs(sums.lines_sen) // 100)])
        if paper.tax_mode == TaxMode.ADDED:
            rows += [[f"{rate}%対象（税抜）", yen(sums.total - sums.tax)], [f"消費税等（{rate}%）", yen(sums.tax)]]
        rows.append(
            [
                "合計（消費税の対象外）" if paper.tax_mode == TaxMode.UNTAXED else f"合計（{rate}%対象・税込）",
                yen(sums.total),
            ]
        )
        page.table([Column("", 1), Column("", 1, True)], rows, left=SIDE - 30, shades_last=True)
        if paper.tax_mode == TaxMode.INCLUDED:
            page.table(
                [Column("", 1), Column("", 1, True)], [[f"うち消費税等（{rate}%）", yen(sums.tax)]], left=SIDE - 30
            )

    def _line(self, line: Line) -> list[str]:
        notes = [line.note] if line.note else []
        if (
            line.first_day
            and line.last_day
            and (line.first_day, line.last_day) != (self.paper.first_day, self.paper.last_day)
        ):
            notes.insert(0, f"{line.first_day:%Y/%m/%d} ～ {line.last_day:%Y/%m/%d}")
        rate = (
            "コマ別"
            if line.price_column
            else ""
            if line.rate is None
            else f"× {line.rate}"
            if line.unit == "円"
            else price(line.rate)
        )
        return [
            "\n".join([_(line.label), *notes]),
            "" if line.quantity is None else f"{number(line.quantity)} {line.unit}",
            rate,
            f"{line.days}/{line.divisor}日" if line.days != line.divisor else "",
            "（参考）" if line.amount_sen is None else self._amount_of(line.amount_sen),
        ]

    def _amount_of(self, amount_sen: int) -> str:
        """Only rated lines have sen."""
        return sen(amount_sen) if self.paper.is_rated else yen(amount_sen // 100)

    def _interest(self) -> None:
        page, details = self.page, self.paper.details
        page.heading(f"延滞利息の計算（{self.paper.concerns}、支払期日 {_day(details['due_on'])}）")
        rows = [
            [
                _day(part["until"])
                + ("　返金まで当社預り" if part["amount"] < 0 else "　支払" if part["is_paid"] else "　時点で未払"),
                yen(part["amount"]),
                f"{part['days']}日",
                f"{number(details['rate'])}%",
            ]
            for part in details["parts"]
        ]
        page.table(
            [
                Column("支払日", 2),
                Column("対象金額（円）", 2, True),
                Column("延滞日数", 1, True),
                Column("年利", 1, True),
            ],
            rows,
        )
        page.y -= 4
        if details.get("restored"):
            page.paragraph(
                f"減額の後に戻した金額について、減額の日までの利息 {yen(details['restored'])} 円を含みます。", 8.5
            )
        if details["parts"]:
            page.paragraph(f"{interest_formula(details)} 円（円未満切捨て。消費税等相当額には利息を付しません）", 8.5)

    def _penalty(self) -> None:
        details = self.paper.details
        self.page.heading("免れた金額" + ("（当社の認定による）" if details["is_assessed"] else ""))
        rows = [
            [_invoice_of(row), yen(row["billed"]), yen(row["true"]), yen(row["evaded"])] for row in details["invoices"]
        ]
        self.page.table(
            [Column("請求書", 4), *(Column(f"{name}（円）", 3, True) for name in ("請求済額", "正当額", "免れた金額"))],
            rows,
        )

    def _closing(self) -> None:
        page, paper, notes = self.page, self.paper, []
        payee = self.names["party" if self.is_out else "issuer"]
        if self.total > 0 and payee["account_number"]:
            page.heading("お振込先")
            account = f"{ACCOUNT_TYPES.get(payee['account_type'], '')}　{payee['account_number']}"
            bank = f"{payee['bank_name'] or payee['bank_code']}　{payee['branch_name'] or payee['branch_code']}"
            page.table(
                [Column("", 1), Column("", 5)], [["口座", f"{bank}　{account}"], ["口座名義", payee["account_holder"]]]
            )
        if self.total > 0 and not self.is_out:
            notes.append("振込手数料はお客さまのご負担となります。")
            if paper.interest_rate:
                notes.append(
                    f"支払期日を過ぎた場合は、その翌日から年{number(paper.interest_rate)}%の延滞利息を申し受けます。"
                )
        if paper.total < 0 and self.is_out:
            notes.append("当社の支払済み額が修正後の金額を上回る場合は、今後のお支払いから差し引きます。")
        elif paper.total < 0:
            notes.append("お支払い済みの金額が修正後の金額を上回る場合は、今後の料金に充当するか、精算いたします。")
        if self.is_out and self.root_kind == DocumentKind.INVOICE:
            days = self.names["issuer"]["confirmation_days"]
            notes.append(
                f"本書の送付後{days}日以内に誤りのある旨のご連絡がない場合は、記載内容のとおり確認があったものといたします。"
            )
        if paper.is_rated and (text_title := self.names["schedule"]["text_title"]):
            notes.append(f"料金は「{text_title}」にもとづき算定しています。")
        page.y -= 14
        for note in notes:
            page.paragraph(f"※ {note}", 8, SOFT)
