import backoffice.fields
import django.db.models.deletion
import simple_history.models
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("contracts", "0001_initial"),
        ("tariffs", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Document",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("month", models.DateField(verbose_name="Month")),
                ("first_day", models.DateField(verbose_name="First day")),
                ("last_day", models.DateField(verbose_name="Last day")),
                (
                    "direction",
                    models.CharField(
                        choices=[("in", "The party pays"), ("out", "The operator pays")],
                        max_length=3,
                        verbose_name="Who pays",
                    ),
                ),
                (
                    "tax_mode",
                    models.CharField(
                        choices=[("included", "Tax included"), ("added", "Tax added"), ("untaxed", "Untaxed")],
                        default="untaxed",
                        max_length=10,
                    ),
                ),
                (
                    "tax_rate",
                    backoffice.fields.ExactDecimalField(
                        decimal_places=2, default=0, max_digits=5, verbose_name="Tax rate (%)"
                    ),
                ),
                ("obligation_on", models.DateField(null=True, verbose_name="Obligation date")),
                ("due_on", models.DateField(null=True, verbose_name="Due date")),
                ("days_to_pay", models.PositiveSmallIntegerField(default=30)),
                (
                    "interest_rate",
                    backoffice.fields.ExactDecimalField(
                        decimal_places=3, default=0, max_digits=6, verbose_name="Late interest (% a year)"
                    ),
                ),
                ("lines_json", models.TextField(default="[]")),
                ("inputs_json", models.TextField(blank=True)),
                ("fingerprint", models.CharField(blank=True, max_length=32)),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("invoice", "Invoice"),
                            ("correction", "Correction"),
                            ("interest", "Interest note"),
                            ("penalty", "Penalty"),
                        ],
                        max_length=10,
                        verbose_name="Document",
                    ),
                ),
                ("total", models.BigIntegerField(verbose_name="Total")),
                ("tax", models.BigIntegerField(verbose_name="Tax")),
                ("total_after", models.BigIntegerField(null=True)),
                ("tax_after", models.BigIntegerField(null=True)),
                ("is_cancellation", models.BooleanField(default=False)),
                ("reason", models.TextField(blank=True, verbose_name="Reason")),
                ("details_json", models.TextField(blank=True)),
                ("number", models.BigIntegerField(unique=True, verbose_name="No.")),
                ("issued_on", models.DateField(db_index=True, verbose_name="Issue date")),
                ("names_json", models.TextField()),
                (
                    "approved_by",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                        verbose_name="Approved by",
                    ),
                ),
                (
                    "concerns",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="%(class)s_interest_notes",
                        to="billing.document",
                    ),
                ),
                (
                    "contract",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        to="contracts.contract",
                        verbose_name="Contract",
                    ),
                ),
                (
                    "original",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="%(class)s_corrections",
                        to="billing.document",
                    ),
                ),
                (
                    "party",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, to="contracts.party", verbose_name="Party"
                    ),
                ),
                (
                    "prepared_by",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                        verbose_name="Prepared by",
                    ),
                ),
                (
                    "previous",
                    models.OneToOneField(
                        null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="billing.document"
                    ),
                ),
                (
                    "schedule",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        to="tariffs.schedule",
                        verbose_name="Schedule",
                    ),
                ),
            ],
            options={
                "verbose_name": "document",
                "verbose_name_plural": "documents",
                "default_related_name": "documents",
            },
        ),
        migrations.CreateModel(
            name="CompanyProfile",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("bank_code", models.CharField(blank=True, max_length=4, verbose_name="Bank code")),
                ("bank_name", models.CharField(blank=True, max_length=40, verbose_name="Bank name")),
                ("branch_code", models.CharField(blank=True, max_length=3, verbose_name="Branch code")),
                ("branch_name", models.CharField(blank=True, max_length=40, verbose_name="Branch name")),
                (
                    "account_type",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("ordinary", "Ordinary account"),
                            ("current", "Current account"),
                            ("savings", "Savings account"),
                            ("other", "Other account"),
                        ],
                        max_length=10,
                        verbose_name="Account type",
                    ),
                ),
                ("account_number", models.CharField(blank=True, max_length=7, verbose_name="Account number")),
                ("account_holder", models.CharField(blank=True, max_length=60, verbose_name="Account holder (kana)")),
                ("name", models.CharField(max_length=100, verbose_name="Company name")),
                ("kana", models.CharField(blank=True, max_length=100, verbose_name="Name in kana")),
                ("address", models.CharField(max_length=200, verbose_name="Address")),
                ("contact", models.CharField(blank=True, max_length=100, verbose_name="Department and telephone")),
                ("registration_number", models.CharField(max_length=14, verbose_name="Registration number")),
                (
                    "confirmation_days",
                    models.PositiveSmallIntegerField(
                        default=14,
                        help_text="After these, the statement counts as confirmed by the seller.",
                        verbose_name="Days to query a purchase statement",
                    ),
                ),
                (
                    "swing_percent",
                    models.PositiveSmallIntegerField(
                        default=30,
                        help_text="A draft is flagged when it moves this much from the month before.",
                        verbose_name="Large swing (%)",
                    ),
                ),
            ],
            options={
                "verbose_name": "company profile",
                "verbose_name_plural": "company profile",
            },
        ),
        migrations.CreateModel(
            name="Charge",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("month", models.DateField(verbose_name="Month")),
                ("first_day", models.DateField(verbose_name="First day")),
                ("last_day", models.DateField(verbose_name="Last day")),
                (
                    "direction",
                    models.CharField(
                        choices=[("in", "The party pays"), ("out", "The operator pays")],
                        max_length=3,
                        verbose_name="Who pays",
                    ),
                ),
                (
                    "tax_mode",
                    models.CharField(
                        choices=[("included", "Tax included"), ("added", "Tax added"), ("untaxed", "Untaxed")],
                        default="untaxed",
                        max_length=10,
                    ),
                ),
                (
                    "tax_rate",
                    backoffice.fields.ExactDecimalField(
                        decimal_places=2, default=0, max_digits=5, verbose_name="Tax rate (%)"
                    ),
                ),
                ("obligation_on", models.DateField(null=True, verbose_name="Obligation date")),
                ("due_on", models.DateField(null=True, verbose_name="Due date")),
                ("days_to_pay", models.PositiveSmallIntegerField(default=30)),
                (
                    "interest_rate",
                    backoffice.fields.ExactDecimalField(
                        decimal_places=3, default=0, max_digits=6, verbose_name="Late interest (% a year)"
                    ),
                ),
                ("lines_json", models.TextField(default="[]")),
                ("inputs_json", models.TextField(blank=True)),
                ("fingerprint", models.CharField(blank=True, max_length=32)),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("blocked", "Blocked"),
                            ("nil", "Nothing to bill"),
                            ("drafted", "Drafted"),
                            ("issued", "Issued"),
                            ("cancelled", "Cancelled"),
                        ],
                        max_length=10,
                        verbose_name="Status",
                    ),
                ),
                (
                    "freshness",
                    models.CharField(
                        choices=[("current", "Current"), ("unchecked", "Unchecked"), ("stale", "Stale")],
                        default="current",
                        max_length=10,
                    ),
                ),
                ("total", models.BigIntegerField(null=True, verbose_name="Total")),
                ("tax", models.BigIntegerField(null=True, verbose_name="Tax")),
                ("total_before_agreement", models.BigIntegerField(null=True)),
                ("problems_json", models.TextField(blank=True)),
                ("calculated_at", models.DateTimeField(verbose_name="Calculated")),
                (
                    "calculated_by",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "contract",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        to="contracts.contract",
                        verbose_name="Contract",
                    ),
                ),
                (
                    "invoice",
                    models.ForeignKey(
                        null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="billing.document"
                    ),
                ),
                (
                    "schedule",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        to="tariffs.schedule",
                        verbose_name="Schedule",
                    ),
                ),
            ],
            options={
                "verbose_name": "charge",
                "verbose_name_plural": "charges",
                "default_related_name": "charges",
            },
        ),
        migrations.CreateModel(
            name="Draft",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("month", models.DateField(verbose_name="Month")),
                ("first_day", models.DateField(verbose_name="First day")),
                ("last_day", models.DateField(verbose_name="Last day")),
                (
                    "direction",
                    models.CharField(
                        choices=[("in", "The party pays"), ("out", "The operator pays")],
                        max_length=3,
                        verbose_name="Who pays",
                    ),
                ),
                (
                    "tax_mode",
                    models.CharField(
                        choices=[("included", "Tax included"), ("added", "Tax added"), ("untaxed", "Untaxed")],
                        default="untaxed",
                        max_length=10,
                    ),
                ),
                (
                    "tax_rate",
                    backoffice.fields.ExactDecimalField(
                        decimal_places=2, default=0, max_digits=5, verbose_name="Tax rate (%)"
                    ),
                ),
                ("obligation_on", models.DateField(null=True, verbose_name="Obligation date")),
                ("due_on", models.DateField(null=True, verbose_name="Due date")),
                ("days_to_pay", models.PositiveSmallIntegerField(default=30)),
                (
                    "interest_rate",
                    backoffice.fields.ExactDecimalField(
                        decimal_places=3, default=0, max_digits=6, verbose_name="Late interest (% a year)"
                    ),
                ),
                ("lines_json", models.TextField(default="[]")),
                ("inputs_json", models.TextField(blank=True)),
                ("fingerprint", models.CharField(blank=True, max_length=32)),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("invoice", "Invoice"),
                            ("correction", "Correction"),
                            ("interest", "Interest note"),
                            ("penalty", "Penalty"),
                        ],
                        max_length=10,
                        verbose_name="Document",
                    ),
                ),
                ("total", models.BigIntegerField(verbose_name="Total")),
                ("tax", models.BigIntegerField(verbose_name="Tax")),
                ("total_after", models.BigIntegerField(null=True)),
                ("tax_after", models.BigIntegerField(null=True)),
                ("is_cancellation", models.BooleanField(default=False)),
                ("reason", models.TextField(blank=True, verbose_name="Reason")),
                ("details_json", models.TextField(blank=True)),
                (
                    "origin",
                    models.CharField(
                        choices=[
                            ("month-end", "Month End"),
                            ("cancellation", "Cancellation"),
                            ("interest", "Interest"),
                            ("penalty", "Penalty"),
                        ],
                        max_length=15,
                    ),
                ),
                ("group", models.BigIntegerField(null=True)),
                (
                    "status",
                    models.CharField(
                        choices=[("waiting", "Awaiting approval"), ("returned", "Returned")],
                        default="waiting",
                        max_length=10,
                        verbose_name="Status",
                    ),
                ),
                ("remark", models.TextField(blank=True, verbose_name="Remark")),
                ("prepared_at", models.DateTimeField(auto_now_add=True, verbose_name="Prepared")),
                (
                    "charge",
                    models.OneToOneField(
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="draft",
                        to="billing.charge",
                    ),
                ),
                (
                    "concerns",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="%(class)s_interest_notes",
                        to="billing.document",
                    ),
                ),
                (
                    "contract",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        to="contracts.contract",
                        verbose_name="Contract",
                    ),
                ),
                (
                    "original",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="%(class)s_corrections",
                        to="billing.document",
                    ),
                ),
                (
                    "party",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, to="contracts.party", verbose_name="Party"
                    ),
                ),
                (
                    "prepared_by",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                        verbose_name="Prepared by",
                    ),
                ),
                (
                    "previous",
                    models.OneToOneField(
                        null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="billing.document"
                    ),
                ),
                (
                    "remarked_by",
                    models.ForeignKey(
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "schedule",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        to="tariffs.schedule",
                        verbose_name="Schedule",
                    ),
                ),
            ],
            options={
                "verbose_name": "draft",
                "verbose_name_plural": "drafts",
                "default_related_name": "drafts",
            },
        ),
        migrations.CreateModel(
            name="HistoricalCompanyProfile",
            fields=[
                ("id", models.BigIntegerField(auto_created=True, blank=True, db_index=True, verbose_name="ID")),
                ("bank_code", models.CharField(blank=True, max_length=4, verbose_name="Bank code")),
                ("bank_name", models.CharField(blank=True, max_length=40, verbose_name="Bank name")),
                ("branch_code", models.CharField(blank=True, max_length=3, verbose_name="Branch code")),
                ("branch_name", models.CharField(blank=True, max_length=40, verbose_name="Branch name")),
                (
                    "account_type",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("ordinary", "Ordinary account"),
                            ("current", "Current account"),
                            ("savings", "Savings account"),
                            ("other", "Other account"),
                        ],
                        max_length=10,
                        verbose_name="Account type",
                    ),
                ),
                ("account_number", models.CharField(blank=True, max_length=7, verbose_name="Account number")),
                ("account_holder", models.CharField(blank=True, max_length=60, verbose_name="Account holder (kana)")),
                ("name", models.CharField(max_length=100, verbose_name="Company name")),
                ("kana", models.CharField(blank=True, max_length=100, verbose_name="Name in kana")),
                ("address", models.CharField(max_length=200, verbose_name="Address")),
                ("contact", models.CharField(blank=True, max_length=100, verbose_name="Department and telephone")),
                ("registration_number", models.CharField(max_length=14, verbose_name="Registration number")),
                (
                    "confirmation_days",
                    models.PositiveSmallIntegerField(
                        default=14,
                        help_text="After these, the statement counts as confirmed by the seller.",
                        verbose_name="Days to query a purchase statement",
                    ),
                ),
                (
                    "swing_percent",
                    models.PositiveSmallIntegerField(
                        default=30,
                        help_text="A draft is flagged when it moves this much from the month before.",
                        verbose_name="Large swing (%)",
                    ),
                ),
                ("history_id", models.AutoField(primary_key=True, serialize=False)),
                ("history_date", models.DateTimeField(db_index=True)),
                ("history_change_reason", models.CharField(max_length=100, null=True)),
                (
                    "history_type",
                    models.CharField(choices=[("+", "Created"), ("~", "Changed"), ("-", "Deleted")], max_length=1),
                ),
                (
                    "history_user",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "verbose_name": "historical company profile",
                "verbose_name_plural": "historical company profile",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="Penalty",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("evidence", models.FileField(blank=True, max_length=200, upload_to="penalties/%Y")),
                (
                    "document",
                    models.OneToOneField(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="penalty",
                        to="billing.document",
                    ),
                ),
                (
                    "draft",
                    models.OneToOneField(
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="penalty",
                        to="billing.draft",
                    ),
                ),
            ],
            options={
                "verbose_name": "penalty",
                "verbose_name_plural": "penalties",
            },
        ),
        migrations.CreateModel(
            name="PenaltyShare",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("billed_lines", models.BigIntegerField()),
                ("evaded_lines", models.BigIntegerField()),
                (
                    "invoice",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="billing.document"
                    ),
                ),
                (
                    "latest",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="billing.document"
                    ),
                ),
                (
                    "penalty",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="shares", to="billing.penalty"
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="BilledPeriod",
            fields=[
                (
                    "invoice",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        primary_key=True,
                        related_name="standing",
                        serialize=False,
                        to="billing.document",
                    ),
                ),
                (
                    "direction",
                    models.CharField(choices=[("in", "The party pays"), ("out", "The operator pays")], max_length=3),
                ),
                ("month", models.DateField(db_index=True)),
                ("first_day", models.DateField()),
                ("last_day", models.DateField()),
                ("total", models.BigIntegerField()),
                ("tax", models.BigIntegerField()),
                ("cancelled_fingerprint", models.CharField(blank=True, max_length=32)),
                (
                    "contract",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="contracts.contract",
                    ),
                ),
                (
                    "latest",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="billing.document",
                    ),
                ),
                (
                    "party",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="contracts.party",
                    ),
                ),
                (
                    "schedule",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="tariffs.schedule",
                    ),
                ),
            ],
        ),
        migrations.AddIndex(
            model_name="document",
            index=models.Index(fields=["contract", "schedule", "first_day"], name="billing_doc_contrac_ed3da7_idx"),
        ),
        migrations.AddIndex(
            model_name="document",
            index=models.Index(
                fields=["month", "direction", "schedule", "kind", "total"], name="billing_doc_month_b089a3_idx"
            ),
        ),
        migrations.AddConstraint(
            model_name="document",
            constraint=models.CheckConstraint(
                condition=models.Q(("approved_by", models.F("prepared_by")), _negated=True), name="second_person"
            ),
        ),
        migrations.AddConstraint(
            model_name="document",
            constraint=models.CheckConstraint(
                condition=models.Q(("kind", "correction"), ("total__gt", 0), _connector="OR"),
                name="only_corrections_go_down",
            ),
        ),
        migrations.AddIndex(
            model_name="charge",
            index=models.Index(fields=["month", "status"], name="billing_cha_month_1594da_idx"),
        ),
        migrations.AddIndex(
            model_name="charge",
            index=models.Index(
                condition=models.Q(("freshness", "current"), _negated=True),
                fields=["freshness"],
                name="charges_not_current",
            ),
        ),
        migrations.AddConstraint(
            model_name="charge",
            constraint=models.UniqueConstraint(
                fields=("contract", "schedule", "first_day"), name="one_charge_per_period"
            ),
        ),
        migrations.AddIndex(
            model_name="draft",
            index=models.Index(fields=["contract", "schedule"], name="billing_dra_contrac_877eea_idx"),
        ),
        migrations.AddIndex(
            model_name="draft",
            index=models.Index(fields=["month"], name="billing_dra_month_cfa681_idx"),
        ),
        migrations.AddConstraint(
            model_name="billedperiod",
            constraint=models.UniqueConstraint(fields=("contract", "schedule", "first_day"), name="period_billed_once"),
        ),
    ]
