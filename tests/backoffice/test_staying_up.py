"""A busy lock, a full disk, a silent broker and outsized uploads each get a true message, and lose nothing."""

import errno
import io
import shutil
import threading
import zipfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from datetime import date

import openpyxl
import pytest
import xlsxwriter
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import CommandError
from django.db import connection

from backoffice import health, inbox, jobs, upload_spool
from backoffice.disk import DiskFull
from backoffice.errors import Fault, FileRefused
from backoffice.lock_holder import working_on
from backoffice.locks import Busy, exclusive, waiting
from backoffice.models import Job
from billing.imports import load_files
from billing.models.settlement import Payment
from contracts.files import imports as master_imports
from contracts.models import Party
from tests.backoffice.test_jobs import Counting
from tests.backoffice.test_tables import rows_of
from tests.factories import command, make_file, make_party

TODAY = date(2025, 9, 1)
PARTIES = "code,name,address\nP1,見本,見本町\n"


def no_space(*_arguments, **_options):
    raise OSError(errno.ENOSPC, "No space left on device")


def zipped(text):
    with zipfile.ZipFile(out := io.BytesIO(), "w") as archive:
        archive.writestr("a.csv", text)
    return make_file(out.getvalue(), "a.zip")


def elsewhere(action):
    """On another connection, as another user would."""

    def run():
        try:
            with waiting(0):
                action()
        finally:
            connection.close()

    with ThreadPoolExecutor(1) as thread:
        thread.submit(run).result()


@contextmanager
def lock_held():
    held, release = threading.Event(), threading.Event()

    def hold():
        with working_on("Import", "payments.csv"), exclusive():
            held.set()
            release.wait()

    (thread := threading.Thread(target=elsewhere, args=[hold])).start()
    assert held.wait(60)
    try:
        yield release
    finally:
        release.set()
        thread.join()


@pytest.fixture(autouse=True)
def _fresh():
    Counting.ran, Counting.fail_at = [], None


@pytest.mark.django_db(transaction=True)
class TestTheWriteLock:
    def test_a_wait_says_what_it_is_for_and_goes_on_when_that_ends(self):
        told = []
        with lock_held() as release, waiting(60, lambda text: (told.append(text), release.set())), exclusive():
            make_party()
        assert told == ["Waiting for other work to be saved: Import payments.csv"]
        assert Party.objects.count() == 1

    def test_pages_are_read_meanwhile_and_a_save_gives_up_with_the_reason(self, clerk, as_user, settings):
        settings.TAKUSO_SCREEN_WAIT_SECONDS, client = 0, as_user(clerk)
        with lock_held():
            assert client.get("/parties/").status_code == 200
            answer = client.post("/month-end/", {"month": "2025-07"}, follow=True)
        assert "still being saved: Import payments.csv" in answer.text
        assert not Job.objects.exists()

    @pytest.mark.parametrize("password", ["right", "wrong"])
    def test_a_login_that_cannot_wait_says_why(self, clerk, client, settings, password):
        settings.TAKUSO_SCREEN_WAIT_SECONDS = 0
        clerk.set_password("right")
        clerk.save()
        with lock_held():
            answer = client.post("/login/", {"username": "tanto", "password": password})
        assert answer.status_code == 503 and "Import payments.csv" in answer.text
        assert client.get("/parties/").status_code == 302

    def test_a_run_that_could_not_wait_resumes(self, clerk, monkeypatch):
        monkeypatch.setattr(jobs, "send", lambda job: None)
        job = jobs.start_job("counting", by=clerk)
        with lock_held(), waiting(0), pytest.raises(Busy):
            jobs.work_on(job.pk)
        jobs.work_on(job.pk)
        assert Counting.ran == [0, 1, 2]

    @pytest.mark.parametrize(
        ("kind", "reader"),
        [
            ("payments", "billing.settlement.payment_imports._read"),
            ("parties", "contracts.files.imports._read"),
            ("bank", "billing.banking.statements.read_statement"),
        ],
    )
    def test_files_are_read_before_it_is_taken(self, clerk, monkeypatch, kind, reader):
        def read(*_arguments, **_options):
            elsewhere(exclusive()(make_party))
            raise FileRefused([Fault("file.csv", "Read so far.")])

        monkeypatch.setattr(reader, read)
        text = PARTIES if kind == "parties" else "party,reference,paid_on,amount\nP1,A,2025-08-01,1\n"
        with pytest.raises(FileRefused):
            load_files(kind, [make_file(text)], today=TODAY, by=clerk)
        assert Party.objects.count() == 1

    def test_a_record_added_while_the_file_was_read_is_updated(self, clerk, monkeypatch):
        def lock_after_a_colleague():
            make_party("P1")
            return exclusive()

        monkeypatch.setattr(master_imports, "exclusive", lock_after_a_colleague)
        load_files("parties", [make_file(PARTIES)], today=TODAY, by=clerk)
        assert Party.objects.get().name == "見本"


class TestAFullDisk:
    @pytest.mark.parametrize("kind", ["parties", "readings", "bank"])
    def test_a_good_zip_is_not_called_damaged(self, clerk, monkeypatch, kind):
        monkeypatch.setattr(shutil, "copyfileobj", no_space)
        with pytest.raises(CommandError, match="The disk is full"):
            command("load", kind, zipped(PARTIES).path)

    @pytest.mark.skipif(connection.vendor != "sqlite", reason="only SQLite's size can be capped")
    def test_the_database_says_so_and_keeps_nothing(self, transactional_db, clerk):
        make_party("P1")
        file = make_file("party,reference,paid_on,amount\n" + "".join(f"P1,A{n},2025-08-01,1\n" for n in range(500)))
        connection.connection.execute("VACUUM")
        connection.connection.execute("PRAGMA max_page_count = 1")
        try:
            with pytest.raises(DiskFull):
                load_files("payments", [file], today=TODAY, by=clerk)
            assert not Payment.objects.exists()
        finally:
            connection.close()
        load_files("payments", [file], today=TODAY, by=clerk)
        assert Payment.objects.count() == 500

    def test_a_run_says_so(self, clerk, monkeypatch):
        monkeypatch.setattr(Counting, "run", no_space)
        jobs.work_on(jobs.start_job("counting", by=clerk).pk)
        assert "The disk is full" in Job.objects.get().errors[0]

    @pytest.mark.parametrize(("owner", "name"), [(upload_spool, "Spool"), (shutil, "copyfileobj")])
    def test_an_upload_says_so_and_leaves_nothing(self, clerk, as_user, monkeypatch, settings, tmp_path, owner, name):
        settings.TAKUSO_HOME, client = tmp_path, as_user(clerk)
        client.raise_request_exception = False
        monkeypatch.setattr(owner, name, no_space)
        answer = client.post("/imports/", {"kind": "parties", "uploads": SimpleUploadedFile("a.csv", b"a")})
        assert "The disk is full" in answer.text
        assert not list(tmp_path.glob("inbox/*"))


class TestManyFiles:
    def test_each_arrives_whole(self, clerk, as_user):
        contents = [b"a" * 200_000, b"", b"bc"]
        uploads = [SimpleUploadedFile(f"{n}.csv", content) for n, content in enumerate(contents)]
        token = as_user(clerk).post("/imports/", {"kind": "parties", "uploads": uploads}).url.split("/")[-2]
        assert [file.path.read_bytes() for file in inbox.waiting_files(token)] == contents

    def test_too_many_are_refused_with_advice(self, clerk, as_user):
        uploads = [SimpleUploadedFile(f"{n}.csv", b"a") for n in range(2001)]
        answer = as_user(clerk).post("/imports/", {"kind": "parties", "uploads": uploads})
        assert answer.status_code == 413 and "At most 2,000 files" in answer.text


class TestWorkbooks:
    @pytest.mark.parametrize("inline", [False, True])
    def test_one_long_text_in_many_cells_is_refused(self, inline):
        with xlsxwriter.Workbook(out := io.BytesIO(), {"constant_memory": inline}) as book:
            book.add_worksheet().write_column(0, 0, ["x" * 32_000] * 2_500)
        with pytest.raises(FileRefused, match="Its cells hold 76 MB"):
            rows_of(make_file(out.getvalue(), "a.xlsx"))

    def far_cell(self, **properties):
        book = openpyxl.Workbook()
        book.active.append(["code", "name"])
        for name, value in properties.items():
            setattr(book.active["AB1048576"], name, value)
        book.save(out := io.BytesIO())
        return make_file(out.getvalue(), "a.xlsx")

    def test_a_stray_cell_is_refused_with_its_place(self):
        with pytest.raises(FileRefused, match="row 1,048,576, column 28"):
            rows_of(self.far_cell(value="x"))

    def test_a_cell_that_is_only_formatted_does_no_harm(self):
        assert rows_of(self.far_cell(number_format="0.00")) == [[["code", "name"]]]


def test_health_checks_share_one_wait_for_a_silent_broker(db, client, monkeypatch):
    answer, asked = threading.Event(), []
    monkeypatch.setattr(health, "BROKER_WAIT_SECONDS", 0.2)
    monkeypatch.setattr(health, "_connect", lambda: (asked.append(1), answer.wait()))
    try:
        answers = [client.get("/health/") for _ in range(8)]
    finally:
        answer.set()
        health.BrokerProbe.latest.join()
    assert {(found.status_code, found.json()["broker"]) for found in answers} == {(503, "down")}
    assert asked == [1]


def test_an_interrupted_commands_run_is_not_resumed(clerk):
    Counting.fail_at = 2
    with pytest.raises(KeyboardInterrupt):
        jobs.run_job("counting", by=clerk)
    Counting.fail_at = None
    assert jobs.resume_jobs() == 0
    assert Counting.ran == [0, 1] and "The command was stopped" in Job.objects.get().errors[0]
