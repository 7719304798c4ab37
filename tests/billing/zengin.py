"""Statements written byte by byte from the published layouts, without the product's own tables."""


def notice(*transfers, first="070710", counts_cancellations=False, line_end="", is_b=False):
    """Each transfer is a dict of what differs from the usual one."""
    rows = [
        {"serial": at, "day": "070710", "amount": 1000, "code": 0, "name": "ﾐﾎﾝﾃﾞﾝﾘﾖｸ(ｶ", "cancels": False} | row
        for at, row in enumerate(transfers, 1)
    ]
    records = [f"1010{first * 3}9999{'':15}001{'':15}11234567"]
    for row in rows:
        short, long = (0, row["amount"]) if row["amount"] >= 10**10 else (row["amount"], 0)
        record = f"2{row['serial']:06}{row['day']}{row.get('value', row['day'])}{short:010}{0:010}"
        record += f"{row['code']:010}{row['name']:48}{'':30}"
        records.append(record + ("1" if row["cancels"] else " ") + (f"{long:012}{0:012}" if is_b else "EDI"))
    counted = [row["amount"] for row in rows if counts_cancellations or not row["cancels"]]
    cancelled = [row["amount"] for row in rows if row["cancels"]]
    records += [f"8{len(counted):06}{sum(counted):012}{len(cancelled):06}{sum(cancelled):012}", "9"]
    return "".join(record.ljust(200) + line_end for record in records).encode("cp932")


def account_statement(*rows):
    """Each row is its way (1 in, 2 out), its category, its amount and perhaps a name."""
    rows = [(*row, "ﾐﾎﾝﾃﾞﾝﾘﾖｸ(ｶ")[:4] for row in rows]
    records = [f"1030{'070710' * 3}9999{'':15}001{'':15}00010001234567{'':40}11{5000:014}"]
    for at, (way, category, amount, name) in enumerate(rows, 1):
        records.append(f"2{at + 70:08}070710070710{way}{category}{amount:012}{0:012}{'':23}{0:010}{name}")
    ins, outs = ([amount for way, _category, amount, _name in rows if way == wanted] for wanted in (1, 2))
    closing = 5000 + sum(ins) - sum(outs)
    records += [f"8{len(ins):06}{sum(ins):013}{len(outs):06}{sum(outs):013}1{closing:014}{len(rows):07}", "9"]
    return "".join(record.ljust(200) + "\r\n" for record in records).encode("cp932")


def statement(*rows, opening=5_000_000, first=None, last=None):
    """An account statement. Each row is an ISO day, a signed amount, a name, and perhaps a dict of what is unusual."""

    def era(text):
        return f"{int(text[:4]) - 2018:02}{text[5:7]}{text[8:10]}"

    days = sorted(row[0] for row in rows)
    first, last = era(first or days[0]), era(last or days[-1])
    records = [f"1030{last}{first}{last}9999{'':15}001{'':15}00010001234567{'':40}11{opening:014}"]
    for at, (day, amount, name, *unusual) in enumerate(rows, 1):
        row = {"serial": at, "value": day, "category": 11} | (unusual[0] if unusual else {})
        record = f"2{row['serial']:08}{era(day)}{era(row['value'])}{1 if amount > 0 else 2}{row['category']}"
        records.append(f"{record}{abs(amount):012}{0:012}{'':23}{0:010}{name}")
    ins, outs = ([abs(row[1]) for row in rows if row[1] * sign > 0] for sign in (1, -1))
    closing = opening + sum(ins) - sum(outs)
    records += [f"8{len(ins):06}{sum(ins):013}{len(outs):06}{sum(outs):013}1{closing:014}{len(rows):07}", "9"]
    return "".join(record.ljust(200) + "\r\n" for record in records).encode("cp932")
