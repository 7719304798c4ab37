from billing.banking.payment_files import account_refusal
from billing.models import PaymentFile
from billing.settlement.bank_accounts import waiting_accounts


def test_accounts_in_place_count_as_confirmed_and_their_files_stand(released_books):
    assert waiting_accounts() == {}
    assert {account_refusal(file) for file in PaymentFile.objects.all()} == {None}
