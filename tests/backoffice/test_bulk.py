"""The bulk writes store what the ORM would. TAKUSO_TEST_DATABASE_URL runs these on PostgreSQL."""

from datetime import UTC, date, datetime
from decimal import Decimal
from zoneinfo import ZoneInfo

import pytest
import time_machine
from django.apps import apps
from django.db import IntegrityError, connection, models
from django.test.utils import isolate_apps

from backoffice.bulk import among, batched, insert_many, update_many
from backoffice.fields import ExactDecimalField, MonthField
from backoffice.locks import exclusive

pytestmark = pytest.mark.django_db

with isolate_apps("backoffice"):

    class Sample(models.Model):
        """Every type of field that the product has, in a table that only these tests make."""

        code = models.CharField(max_length=20, unique=True)
        slug = models.SlugField(default="", db_index=False)
        text = models.TextField(null=True)  # noqa: DJ001
        number = models.IntegerField(null=True)
        big = models.BigIntegerField(null=True)
        positive = models.PositiveIntegerField(null=True)
        # A reserved word in SQL.
        order = models.PositiveSmallIntegerField(null=True)
        flag = models.BooleanField(null=True)
        day = models.DateField(null=True)
        month = MonthField(null=True)
        moment = models.DateTimeField(null=True)
        exact = ExactDecimalField(max_digits=15, decimal_places=3, null=True)
        data = models.JSONField(null=True)
        blob = models.BinaryField(null=True)
        parent = models.ForeignKey("self", models.DO_NOTHING, null=True, related_name="+")
        twin = models.OneToOneField("self", models.DO_NOTHING, null=True, related_name="+")
        made_at = models.DateTimeField(auto_now_add=True)

        class Meta:
            app_label = "backoffice"

        def __str__(self):
            return self.code


AWKWARD_TEXT = ["", "a\tb", "a\nb\r\nc", "back\\slash\\", "\\N", "\\.\n", "NULL", "'\"%s %", "託送 ｶﾅ 𠮷"]
VALUES = {
    "slug": ["backup-supply"],
    "text": [*AWKWARD_TEXT, None],
    "number": [0, -(2**31), None],
    "big": [2**63 - 1, -(2**63), None],
    "positive": [2**31 - 1, None],
    "order": [48, None],
    "flag": [True, False, None],
    "day": [date(2024, 2, 29), None],
    "month": [date(2025, 7, 1), None],
    "moment": [datetime(2025, 7, 1, 0, 0, 0, 1, ZoneInfo("Asia/Tokyo")), datetime(2025, 7, 1, tzinfo=UTC), None],
    "exact": [Decimal("999999999999.999"), Decimal("-0.001"), Decimal("1.5"), Decimal("1.500"), 0, None],
    "data": [{"text": AWKWARD_TEXT, "nested": [1, True, None]}, {}, [], "text", None],
    "blob": [bytes(range(256)), b"", b"\\x00", None],
}


@pytest.fixture(scope="module", autouse=True)
def _table(django_db_setup, django_db_blocker):
    with django_db_blocker.unblock(), connection.schema_editor() as editor:
        editor.create_model(Sample)
    yield
    with django_db_blocker.unblock(), connection.schema_editor() as editor:
        editor.delete_model(Sample)


def inserted(*codes, **fields):
    records = [Sample(code=code, **fields) for code in codes]
    with exclusive():
        insert_many(records)
    return records


def as_stored(records, name):
    """What the driver returns, before the ORM converts it."""
    with connection.cursor() as cursor:
        cursor.execute(f'SELECT id, "{name}" FROM {Sample._meta.db_table}')
        stored = dict(cursor.fetchall())
    return [stored[record.pk] for record in records]


def test_the_sample_has_every_type_of_field_in_the_product():
    ours = [
        model for app in ("backoffice", "tariffs", "contracts", "billing") for model in apps.all_models[app].values()
    ]
    used = {type(field) for model in ours for field in model._meta.concrete_fields}
    assert used - {type(field) for field in Sample._meta.concrete_fields} <= {models.AutoField, models.BigAutoField}


@pytest.mark.parametrize("name", VALUES)
def test_a_field_is_written_as_the_orm_writes_it(name):
    values = VALUES[name]
    saved = [Sample.objects.create(code=f"saved {n}", **{name: value}) for n, value in enumerate(values)]
    new = [Sample(code=f"new {n}", **{name: value}) for n, value in enumerate(values)]
    changed = inserted(*(f"changed {n}" for n in range(len(values))), **{name: values[0]})
    for record, value in zip(changed, values, strict=True):
        setattr(record, name, value)
    # The first has to change too.
    Sample.objects.filter(pk=changed[0].pk).update(**{name: Sample._meta.get_field(name).get_default()})
    with exclusive():
        insert_many(new)
        update_many(changed, [name])
    for records in (new, changed):
        assert as_stored(records, name) == as_stored(saved, name)
        assert [getattr(Sample.objects.get(pk=record.pk), name) for record in records] == values


def test_relations_are_written():
    first, second = inserted("first", "second")
    [child] = inserted("child", parent=first, twin=second)
    assert Sample.objects.values_list("parent", "twin").get(code="child") == (first.pk, second.pk)
    child.parent, child.twin = second, None
    update_many([child], ["parent", "twin"])
    assert Sample.objects.values_list("parent", "twin").get(code="child") == (second.pk, None)


def test_records_get_their_ids_and_count_as_saved():
    before = Sample.objects.create(code="before")
    records = inserted("a", "b", "c")
    after = Sample.objects.create(code="after")
    assert list(Sample.objects.order_by("pk").values_list("pk", "code")) == [
        (record.pk, record.code) for record in (before, *records, after)
    ]
    assert {(record._state.adding, record._state.db) for record in records} == {(False, "default")}


def test_the_id_of_a_deleted_row_is_never_used_again():
    last = inserted("a", "b")[-1].pk
    Sample.objects.all().delete()
    [again] = inserted("a")
    Sample.objects.all().delete()
    assert last < again.pk < Sample.objects.create(code="a").pk


def test_auto_now_add_is_stamped_on_the_record_and_the_row():
    now = datetime(2025, 7, 1, 12, tzinfo=UTC)
    with time_machine.travel(now, tick=False):
        [record] = inserted("a", made_at=datetime(2000, 1, 1, tzinfo=UTC))
    assert record.made_at == Sample.objects.get().made_at == now


def test_an_update_touches_only_the_named_fields_of_the_given_records():
    first, second = inserted("a", "b", number=1, text="old")
    first.number, first.text, second.number = 2, "new", 3
    update_many([first], ["number"])
    assert list(Sample.objects.order_by("pk").values_list("number", "text")) == [(2, "old"), (1, "old")]


def test_nothing_to_write_makes_no_query(django_assert_num_queries):
    with django_assert_num_queries(0):
        insert_many([])
        update_many([], ["code"])


@pytest.mark.parametrize(
    "fault", [{"code": "taken"}, {"code": None}, {"positive": -1}], ids=["unique", "null", "check"]
)
@pytest.mark.parametrize("write", ["insert", "update"])
def test_a_broken_constraint_is_an_integrity_error_and_nothing_is_kept(write, fault):
    stored = inserted("taken", "a", "b")
    before = list(Sample.objects.order_by("pk").values())
    sound, broken = stored[1:] if write == "update" else (Sample(), Sample(code="new"))
    sound.code = "sound"
    vars(broken).update(fault)
    with pytest.raises(IntegrityError), exclusive():
        insert_many([sound, broken]) if write == "insert" else update_many([sound, broken], ["code", "positive"])
    assert list(Sample.objects.order_by("pk").values()) == before


def test_a_decimal_is_refused_rather_than_rounded():
    with pytest.raises(ValueError, match="more than 3 decimals"):
        inserted("a", exact=Decimal("0.0001"))


def test_among_selects_what_a_list_would():
    first, _second, third = (record.pk for record in inserted("a", "b", "c"))
    for ids in ([], [None], [first], [third, None, first, first], [third + 1]):
        assert set(Sample.objects.filter(pk__in=among(iter(ids)))) == set(Sample.objects.filter(pk__in=ids)), ids


def test_among_takes_more_ids_than_a_query_can_have_parameters():
    [record] = inserted("a")
    assert Sample.objects.get(pk__in=among(range(record.pk, record.pk + 300_000))) == record


def test_among_takes_only_integers():
    with pytest.raises(ValueError, match="format code"):
        among(["1"])


def test_batches_keep_the_order_and_the_remainder():
    assert list(batched(range(5), 2)) == [[0, 1], [2, 3], [4]]
    assert list(batched([], 2)) == []
