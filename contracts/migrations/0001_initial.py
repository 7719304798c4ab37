import backoffice.fields
import django.core.validators
import django.db.models.deletion
import simple_history.models
from decimal import Decimal
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("tariffs", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Contract",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "contract_kw",
                    backoffice.fields.ExactDecimalField(
                        blank=True,
                        decimal_places=3,
                        max_digits=12,
                        null=True,
                        validators=[django.core.validators.MinValueValidator(Decimal("0"))],
                        verbose_name="Contract kW",
                    ),
                ),
                (
                    "band_kwh",
                    models.PositiveIntegerField(
                        blank=True, help_text="Connection contracts only.", null=True, verbose_name="Own band (kWh)"
                    ),
                ),
                (
                    "loss_rate",
                    backoffice.fields.ExactDecimalField(
                        blank=True,
                        decimal_places=3,
                        max_digits=5,
                        null=True,
                        validators=[
                            django.core.validators.MinValueValidator(Decimal("0")),
                            django.core.validators.MaxValueValidator(Decimal("99")),
                        ],
                        verbose_name="Loss rate (%)",
                    ),
                ),
                (
                    "voltage",
                    models.CharField(
                        blank=True,
                        choices=[("high", "High voltage"), ("extra-high", "Extra-high voltage")],
                        max_length=10,
                        verbose_name="Voltage",
                    ),
                ),
                (
                    "area",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("hokkaido", "Hokkaido"),
                            ("tohoku", "Tohoku"),
                            ("tokyo", "Tokyo"),
                            ("chubu", "Chubu"),
                            ("hokuriku", "Hokuriku"),
                            ("kansai", "Kansai"),
                            ("chugoku", "Chugoku"),
                            ("shikoku", "Shikoku"),
                            ("kyushu", "Kyushu"),
                            ("okinawa", "Okinawa"),
                        ],
                        max_length=10,
                        verbose_name="Area",
                    ),
                ),
                ("code", models.CharField(max_length=30, unique=True, verbose_name="Contract code")),
                (
                    "type",
                    models.CharField(
                        choices=[
                            ("transfer", "Transfer supply"),
                            ("connection", "Connection supply"),
                            ("receiving", "Receiving"),
                            ("retail", "Retail"),
                        ],
                        max_length=10,
                        verbose_name="Contract type",
                    ),
                ),
                ("starts_on", models.DateField(verbose_name="Start day")),
                (
                    "terminated_on",
                    models.DateField(
                        blank=True, help_text="This day is not billed.", null=True, verbose_name="Termination day"
                    ),
                ),
                (
                    "ancillary_starts_on",
                    models.DateField(
                        blank=True,
                        help_text="Only if later than the contract's start.",
                        null=True,
                        verbose_name="Ancillary start day",
                    ),
                ),
            ],
            options={
                "verbose_name": "contract",
                "verbose_name_plural": "contracts",
                "ordering": ["code"],
            },
        ),
        migrations.CreateModel(
            name="Party",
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
                ("code", models.CharField(max_length=30, unique=True, verbose_name="Party code")),
                ("name", models.CharField(max_length=100, verbose_name="Party name")),
                ("kana", models.CharField(blank=True, max_length=100, verbose_name="Name in kana")),
                ("address", models.CharField(blank=True, max_length=200, verbose_name="Address")),
                (
                    "registration_number",
                    models.CharField(blank=True, max_length=14, verbose_name="Registration number"),
                ),
                (
                    "payer_code",
                    models.CharField(
                        blank=True,
                        help_text="The code that its transfers carry, if any.",
                        max_length=10,
                        verbose_name="Payer code",
                    ),
                ),
            ],
            options={
                "verbose_name": "party",
                "verbose_name_plural": "parties",
                "ordering": ["code"],
            },
        ),
        migrations.CreateModel(
            name="Path",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("code", models.CharField(max_length=30, unique=True, verbose_name="Path code")),
                ("name", models.CharField(max_length=100, verbose_name="Path name")),
            ],
            options={
                "verbose_name": "path",
                "verbose_name_plural": "paths",
                "ordering": ["code"],
            },
        ),
        migrations.CreateModel(
            name="ContractSchedule",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "contract",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, to="contracts.contract", verbose_name="Contract"
                    ),
                ),
                (
                    "schedule",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="tariffs.schedule",
                        verbose_name="Schedule",
                    ),
                ),
            ],
            options={
                "verbose_name": "attached schedule",
                "verbose_name_plural": "attached schedules",
                "default_related_name": "attachments",
            },
        ),
        migrations.AddField(
            model_name="contract",
            name="schedules",
            field=models.ManyToManyField(
                related_name="contracts",
                through="contracts.ContractSchedule",
                to="tariffs.schedule",
                verbose_name="Schedules",
            ),
        ),
        migrations.CreateModel(
            name="Deduction",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "ground",
                    models.CharField(
                        choices=[
                            ("standby", "Standby supply"),
                            ("connection", "Connection supply"),
                            ("transfer", "Transfer supply"),
                            ("self-wheeling", "Self-wheeling"),
                            ("wholesale", "Wholesale supply"),
                        ],
                        max_length=15,
                        verbose_name="Ground",
                    ),
                ),
                (
                    "kw",
                    backoffice.fields.ExactDecimalField(
                        decimal_places=3,
                        max_digits=12,
                        validators=[django.core.validators.MinValueValidator(Decimal("0"))],
                        verbose_name="Deducted kW",
                    ),
                ),
                ("starts_on", models.DateField(verbose_name="Start day")),
                (
                    "ends_on",
                    models.DateField(
                        blank=True, help_text="It no longer applies on this day.", null=True, verbose_name="End day"
                    ),
                ),
                (
                    "contract",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, to="contracts.contract", verbose_name="Contract"
                    ),
                ),
            ],
            options={
                "verbose_name": "deduction",
                "verbose_name_plural": "deductions",
                "ordering": ["starts_on", "ground"],
                "default_related_name": "deductions",
            },
        ),
        migrations.CreateModel(
            name="DispatchOrder",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("starts_at", models.DateTimeField(verbose_name="Start time")),
                ("ends_at", models.DateTimeField(verbose_name="End time")),
                (
                    "contract",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, to="contracts.contract", verbose_name="Contract"
                    ),
                ),
            ],
            options={
                "verbose_name": "dispatch order",
                "verbose_name_plural": "dispatch orders",
                "ordering": ["starts_at"],
                "default_related_name": "dispatch_orders",
            },
        ),
        migrations.CreateModel(
            name="Exemption",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "reason",
                    models.CharField(
                        choices=[
                            ("unavoidable", "Unavoidable change"),
                            ("system-operation", "Needed for system operation"),
                            ("generator-failure", "Generator failure"),
                            ("no-capacity-freed", "No capacity was freed"),
                        ],
                        max_length=20,
                        verbose_name="Reason",
                    ),
                ),
                ("starts_at", models.DateTimeField(verbose_name="Start time")),
                ("ends_at", models.DateTimeField(verbose_name="End time")),
                (
                    "levy",
                    models.CharField(
                        blank=True,
                        choices=[("plan", "Plan change levy"), ("notice", "Notice change levy")],
                        help_text="Empty for both.",
                        max_length=6,
                        verbose_name="Levy",
                    ),
                ),
                (
                    "contract",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, to="contracts.contract", verbose_name="Contract"
                    ),
                ),
            ],
            options={
                "verbose_name": "exemption",
                "verbose_name_plural": "exemptions",
                "ordering": ["starts_at", "reason"],
                "default_related_name": "exemptions",
            },
        ),
        migrations.CreateModel(
            name="Generator",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("name", models.CharField(max_length=60, verbose_name="Generator name")),
                (
                    "rated_kw",
                    backoffice.fields.ExactDecimalField(
                        decimal_places=3,
                        max_digits=12,
                        validators=[django.core.validators.MinValueValidator(Decimal("0"))],
                        verbose_name="Rated kW",
                    ),
                ),
                ("connected_on", models.DateField(verbose_name="Connection day")),
                (
                    "disconnected_on",
                    models.DateField(
                        blank=True, help_text="This day is not billed.", null=True, verbose_name="Disconnection day"
                    ),
                ),
                (
                    "contract",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, to="contracts.contract", verbose_name="Contract"
                    ),
                ),
            ],
            options={
                "verbose_name": "generator",
                "verbose_name_plural": "generators",
                "ordering": ["connected_on", "name"],
                "default_related_name": "generators",
            },
        ),
        migrations.CreateModel(
            name="GeneratorFailure",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("failed_at", models.DateTimeField(verbose_name="Time of failure")),
                ("revised_at", models.DateTimeField(blank=True, null=True, verbose_name="Notification revised at")),
                ("note", models.CharField(blank=True, max_length=200, verbose_name="Note")),
                (
                    "contract",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, to="contracts.contract", verbose_name="Contract"
                    ),
                ),
            ],
            options={
                "verbose_name": "generator failure",
                "verbose_name_plural": "generator failures",
                "ordering": ["failed_at"],
                "default_related_name": "failures",
            },
        ),
        migrations.CreateModel(
            name="HistoricalAgreedDate",
            fields=[
                ("id", models.BigIntegerField(auto_created=True, blank=True, db_index=True, verbose_name="ID")),
                ("month", models.DateField(verbose_name="Month")),
                ("agreed_on", models.DateField(verbose_name="Day of agreement")),
                ("history_id", models.AutoField(primary_key=True, serialize=False)),
                ("history_date", models.DateTimeField(db_index=True)),
                ("history_change_reason", models.CharField(max_length=100, null=True)),
                (
                    "history_type",
                    models.CharField(choices=[("+", "Created"), ("~", "Changed"), ("-", "Deleted")], max_length=1),
                ),
                (
                    "contract",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="contracts.contract",
                        verbose_name="Contract",
                    ),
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
                "verbose_name": "historical agreed date",
                "verbose_name_plural": "historical agreed dates",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalAgreedFigure",
            fields=[
                ("id", models.BigIntegerField(auto_created=True, blank=True, db_index=True, verbose_name="ID")),
                (
                    "replaces",
                    models.CharField(
                        choices=[
                            ("bought-energy", "Bought energy of one period (kWh)"),
                            ("capacity", "Ancillary capacity (kW)"),
                        ],
                        max_length=15,
                        verbose_name="Replaces",
                    ),
                ),
                (
                    "starts_on",
                    models.DateField(
                        help_text="For bought energy, the first day of the period.", verbose_name="Start day"
                    ),
                ),
                (
                    "ends_on",
                    models.DateField(
                        blank=True,
                        help_text="For capacity only. It no longer applies on this day.",
                        null=True,
                        verbose_name="End day",
                    ),
                ),
                (
                    "value",
                    backoffice.fields.ExactDecimalField(
                        decimal_places=3,
                        max_digits=15,
                        validators=[django.core.validators.MinValueValidator(Decimal("0"))],
                        verbose_name="Agreed figure",
                    ),
                ),
                ("reason", models.CharField(max_length=200, verbose_name="Reason")),
                ("history_id", models.AutoField(primary_key=True, serialize=False)),
                ("history_date", models.DateTimeField(db_index=True)),
                ("history_change_reason", models.CharField(max_length=100, null=True)),
                (
                    "history_type",
                    models.CharField(choices=[("+", "Created"), ("~", "Changed"), ("-", "Deleted")], max_length=1),
                ),
                (
                    "contract",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="contracts.contract",
                        verbose_name="Contract",
                    ),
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
                "verbose_name": "historical agreed figure",
                "verbose_name_plural": "historical agreed figures",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalContractSchedule",
            fields=[
                ("id", models.BigIntegerField(auto_created=True, blank=True, db_index=True, verbose_name="ID")),
                ("history_id", models.AutoField(primary_key=True, serialize=False)),
                ("history_date", models.DateTimeField(db_index=True)),
                ("history_change_reason", models.CharField(max_length=100, null=True)),
                (
                    "history_type",
                    models.CharField(choices=[("+", "Created"), ("~", "Changed"), ("-", "Deleted")], max_length=1),
                ),
                (
                    "contract",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="contracts.contract",
                        verbose_name="Contract",
                    ),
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
                (
                    "schedule",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="tariffs.schedule",
                        verbose_name="Schedule",
                    ),
                ),
            ],
            options={
                "verbose_name": "historical attached schedule",
                "verbose_name_plural": "historical attached schedules",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalDeduction",
            fields=[
                ("id", models.BigIntegerField(auto_created=True, blank=True, db_index=True, verbose_name="ID")),
                (
                    "ground",
                    models.CharField(
                        choices=[
                            ("standby", "Standby supply"),
                            ("connection", "Connection supply"),
                            ("transfer", "Transfer supply"),
                            ("self-wheeling", "Self-wheeling"),
                            ("wholesale", "Wholesale supply"),
                        ],
                        max_length=15,
                        verbose_name="Ground",
                    ),
                ),
                (
                    "kw",
                    backoffice.fields.ExactDecimalField(
                        decimal_places=3,
                        max_digits=12,
                        validators=[django.core.validators.MinValueValidator(Decimal("0"))],
                        verbose_name="Deducted kW",
                    ),
                ),
                ("starts_on", models.DateField(verbose_name="Start day")),
                (
                    "ends_on",
                    models.DateField(
                        blank=True, help_text="It no longer applies on this day.", null=True, verbose_name="End day"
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
                    "contract",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="contracts.contract",
                        verbose_name="Contract",
                    ),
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
                "verbose_name": "historical deduction",
                "verbose_name_plural": "historical deductions",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalDispatchOrder",
            fields=[
                ("id", models.BigIntegerField(auto_created=True, blank=True, db_index=True, verbose_name="ID")),
                ("starts_at", models.DateTimeField(verbose_name="Start time")),
                ("ends_at", models.DateTimeField(verbose_name="End time")),
                ("history_id", models.AutoField(primary_key=True, serialize=False)),
                ("history_date", models.DateTimeField(db_index=True)),
                ("history_change_reason", models.CharField(max_length=100, null=True)),
                (
                    "history_type",
                    models.CharField(choices=[("+", "Created"), ("~", "Changed"), ("-", "Deleted")], max_length=1),
                ),
                (
                    "contract",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="contracts.contract",
                        verbose_name="Contract",
                    ),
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
                "verbose_name": "historical dispatch order",
                "verbose_name_plural": "historical dispatch orders",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalExemption",
            fields=[
                ("id", models.BigIntegerField(auto_created=True, blank=True, db_index=True, verbose_name="ID")),
                (
                    "reason",
                    models.CharField(
                        choices=[
                            ("unavoidable", "Unavoidable change"),
                            ("system-operation", "Needed for system operation"),
                            ("generator-failure", "Generator failure"),
                            ("no-capacity-freed", "No capacity was freed"),
                        ],
                        max_length=20,
                        verbose_name="Reason",
                    ),
                ),
                ("starts_at", models.DateTimeField(verbose_name="Start time")),
                ("ends_at", models.DateTimeField(verbose_name="End time")),
                (
                    "levy",
                    models.CharField(
                        blank=True,
                        choices=[("plan", "Plan change levy"), ("notice", "Notice change levy")],
                        help_text="Empty for both.",
                        max_length=6,
                        verbose_name="Levy",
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
                    "contract",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="contracts.contract",
                        verbose_name="Contract",
                    ),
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
                "verbose_name": "historical exemption",
                "verbose_name_plural": "historical exemptions",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalGenerator",
            fields=[
                ("id", models.BigIntegerField(auto_created=True, blank=True, db_index=True, verbose_name="ID")),
                ("name", models.CharField(max_length=60, verbose_name="Generator name")),
                (
                    "rated_kw",
                    backoffice.fields.ExactDecimalField(
                        decimal_places=3,
                        max_digits=12,
                        validators=[django.core.validators.MinValueValidator(Decimal("0"))],
                        verbose_name="Rated kW",
                    ),
                ),
                ("connected_on", models.DateField(verbose_name="Connection day")),
                (
                    "disconnected_on",
                    models.DateField(
                        blank=True, help_text="This day is not billed.", null=True, verbose_name="Disconnection day"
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
                    "contract",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="contracts.contract",
                        verbose_name="Contract",
                    ),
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
                "verbose_name": "historical generator",
                "verbose_name_plural": "historical generators",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalGeneratorFailure",
            fields=[
                ("id", models.BigIntegerField(auto_created=True, blank=True, db_index=True, verbose_name="ID")),
                ("failed_at", models.DateTimeField(verbose_name="Time of failure")),
                ("revised_at", models.DateTimeField(blank=True, null=True, verbose_name="Notification revised at")),
                ("note", models.CharField(blank=True, max_length=200, verbose_name="Note")),
                ("history_id", models.AutoField(primary_key=True, serialize=False)),
                ("history_date", models.DateTimeField(db_index=True)),
                ("history_change_reason", models.CharField(max_length=100, null=True)),
                (
                    "history_type",
                    models.CharField(choices=[("+", "Created"), ("~", "Changed"), ("-", "Deleted")], max_length=1),
                ),
                (
                    "contract",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="contracts.contract",
                        verbose_name="Contract",
                    ),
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
                "verbose_name": "historical generator failure",
                "verbose_name_plural": "historical generator failures",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalParty",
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
                ("code", models.CharField(db_index=True, max_length=30, verbose_name="Party code")),
                ("name", models.CharField(max_length=100, verbose_name="Party name")),
                ("kana", models.CharField(blank=True, max_length=100, verbose_name="Name in kana")),
                ("address", models.CharField(blank=True, max_length=200, verbose_name="Address")),
                (
                    "registration_number",
                    models.CharField(blank=True, max_length=14, verbose_name="Registration number"),
                ),
                (
                    "payer_code",
                    models.CharField(
                        blank=True,
                        help_text="The code that its transfers carry, if any.",
                        max_length=10,
                        verbose_name="Payer code",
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
                "verbose_name": "historical party",
                "verbose_name_plural": "historical parties",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalPath",
            fields=[
                ("id", models.BigIntegerField(auto_created=True, blank=True, db_index=True, verbose_name="ID")),
                ("code", models.CharField(db_index=True, max_length=30, verbose_name="Path code")),
                ("name", models.CharField(max_length=100, verbose_name="Path name")),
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
                "verbose_name": "historical path",
                "verbose_name_plural": "historical paths",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalPoint",
            fields=[
                ("id", models.BigIntegerField(auto_created=True, blank=True, db_index=True, verbose_name="ID")),
                ("code", models.CharField(max_length=30, verbose_name="Point code")),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("meter", "Meter point"),
                            ("interconnection", "Interconnection point"),
                            ("demand", "Demand point"),
                        ],
                        default="meter",
                        max_length=15,
                        verbose_name="Kind of point",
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
                    "contract",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="contracts.contract",
                        verbose_name="Contract",
                    ),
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
                "verbose_name": "historical point",
                "verbose_name_plural": "historical points",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalReadingDay",
            fields=[
                ("id", models.BigIntegerField(auto_created=True, blank=True, db_index=True, verbose_name="ID")),
                ("read_on", models.DateField(verbose_name="Reading day")),
                (
                    "base_month",
                    models.DateField(
                        blank=True,
                        help_text="Only if it is not the reading day's own month.",
                        null=True,
                        verbose_name="Base month",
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
                    "contract",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="contracts.contract",
                        verbose_name="Contract",
                    ),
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
                "verbose_name": "historical reading day",
                "verbose_name_plural": "historical reading days",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalSuspension",
            fields=[
                ("id", models.BigIntegerField(auto_created=True, blank=True, db_index=True, verbose_name="ID")),
                ("stopped_on", models.DateField(help_text="This day is not billed.", verbose_name="Stop day")),
                ("resumed_on", models.DateField(blank=True, null=True, verbose_name="Resumption day")),
                ("history_id", models.AutoField(primary_key=True, serialize=False)),
                ("history_date", models.DateTimeField(db_index=True)),
                ("history_change_reason", models.CharField(max_length=100, null=True)),
                (
                    "history_type",
                    models.CharField(choices=[("+", "Created"), ("~", "Changed"), ("-", "Deleted")], max_length=1),
                ),
                (
                    "contract",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="contracts.contract",
                        verbose_name="Contract",
                    ),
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
                "verbose_name": "historical suspension",
                "verbose_name_plural": "historical suspensions",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.AddField(
            model_name="contract",
            name="party",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="contracts",
                to="contracts.party",
                verbose_name="Party",
            ),
        ),
        migrations.CreateModel(
            name="HistoricalContractChange",
            fields=[
                ("id", models.BigIntegerField(auto_created=True, blank=True, db_index=True, verbose_name="ID")),
                (
                    "contract_kw",
                    backoffice.fields.ExactDecimalField(
                        blank=True,
                        decimal_places=3,
                        max_digits=12,
                        null=True,
                        validators=[django.core.validators.MinValueValidator(Decimal("0"))],
                        verbose_name="Contract kW",
                    ),
                ),
                (
                    "band_kwh",
                    models.PositiveIntegerField(
                        blank=True, help_text="Connection contracts only.", null=True, verbose_name="Own band (kWh)"
                    ),
                ),
                (
                    "loss_rate",
                    backoffice.fields.ExactDecimalField(
                        blank=True,
                        decimal_places=3,
                        max_digits=5,
                        null=True,
                        validators=[
                            django.core.validators.MinValueValidator(Decimal("0")),
                            django.core.validators.MaxValueValidator(Decimal("99")),
                        ],
                        verbose_name="Loss rate (%)",
                    ),
                ),
                (
                    "voltage",
                    models.CharField(
                        blank=True,
                        choices=[("high", "High voltage"), ("extra-high", "Extra-high voltage")],
                        max_length=10,
                        verbose_name="Voltage",
                    ),
                ),
                (
                    "area",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("hokkaido", "Hokkaido"),
                            ("tohoku", "Tohoku"),
                            ("tokyo", "Tokyo"),
                            ("chubu", "Chubu"),
                            ("hokuriku", "Hokuriku"),
                            ("kansai", "Kansai"),
                            ("chugoku", "Chugoku"),
                            ("shikoku", "Shikoku"),
                            ("kyushu", "Kyushu"),
                            ("okinawa", "Okinawa"),
                        ],
                        max_length=10,
                        verbose_name="Area",
                    ),
                ),
                ("starts_on", models.DateField(verbose_name="Changes from")),
                ("history_id", models.AutoField(primary_key=True, serialize=False)),
                ("history_date", models.DateTimeField(db_index=True)),
                ("history_change_reason", models.CharField(max_length=100, null=True)),
                (
                    "history_type",
                    models.CharField(choices=[("+", "Created"), ("~", "Changed"), ("-", "Deleted")], max_length=1),
                ),
                (
                    "contract",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="contracts.contract",
                        verbose_name="Contract",
                    ),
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
                (
                    "path",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="contracts.path",
                        verbose_name="Path",
                    ),
                ),
            ],
            options={
                "verbose_name": "historical contract change",
                "verbose_name_plural": "historical contract changes",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalContract",
            fields=[
                ("id", models.BigIntegerField(auto_created=True, blank=True, db_index=True, verbose_name="ID")),
                (
                    "contract_kw",
                    backoffice.fields.ExactDecimalField(
                        blank=True,
                        decimal_places=3,
                        max_digits=12,
                        null=True,
                        validators=[django.core.validators.MinValueValidator(Decimal("0"))],
                        verbose_name="Contract kW",
                    ),
                ),
                (
                    "band_kwh",
                    models.PositiveIntegerField(
                        blank=True, help_text="Connection contracts only.", null=True, verbose_name="Own band (kWh)"
                    ),
                ),
                (
                    "loss_rate",
                    backoffice.fields.ExactDecimalField(
                        blank=True,
                        decimal_places=3,
                        max_digits=5,
                        null=True,
                        validators=[
                            django.core.validators.MinValueValidator(Decimal("0")),
                            django.core.validators.MaxValueValidator(Decimal("99")),
                        ],
                        verbose_name="Loss rate (%)",
                    ),
                ),
                (
                    "voltage",
                    models.CharField(
                        blank=True,
                        choices=[("high", "High voltage"), ("extra-high", "Extra-high voltage")],
                        max_length=10,
                        verbose_name="Voltage",
                    ),
                ),
                (
                    "area",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("hokkaido", "Hokkaido"),
                            ("tohoku", "Tohoku"),
                            ("tokyo", "Tokyo"),
                            ("chubu", "Chubu"),
                            ("hokuriku", "Hokuriku"),
                            ("kansai", "Kansai"),
                            ("chugoku", "Chugoku"),
                            ("shikoku", "Shikoku"),
                            ("kyushu", "Kyushu"),
                            ("okinawa", "Okinawa"),
                        ],
                        max_length=10,
                        verbose_name="Area",
                    ),
                ),
                ("code", models.CharField(db_index=True, max_length=30, verbose_name="Contract code")),
                (
                    "type",
                    models.CharField(
                        choices=[
                            ("transfer", "Transfer supply"),
                            ("connection", "Connection supply"),
                            ("receiving", "Receiving"),
                            ("retail", "Retail"),
                        ],
                        max_length=10,
                        verbose_name="Contract type",
                    ),
                ),
                ("starts_on", models.DateField(verbose_name="Start day")),
                (
                    "terminated_on",
                    models.DateField(
                        blank=True, help_text="This day is not billed.", null=True, verbose_name="Termination day"
                    ),
                ),
                (
                    "ancillary_starts_on",
                    models.DateField(
                        blank=True,
                        help_text="Only if later than the contract's start.",
                        null=True,
                        verbose_name="Ancillary start day",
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
                (
                    "party",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="contracts.party",
                        verbose_name="Party",
                    ),
                ),
                (
                    "path",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="contracts.path",
                        verbose_name="Path",
                    ),
                ),
            ],
            options={
                "verbose_name": "historical contract",
                "verbose_name_plural": "historical contracts",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="ContractChange",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "contract_kw",
                    backoffice.fields.ExactDecimalField(
                        blank=True,
                        decimal_places=3,
                        max_digits=12,
                        null=True,
                        validators=[django.core.validators.MinValueValidator(Decimal("0"))],
                        verbose_name="Contract kW",
                    ),
                ),
                (
                    "band_kwh",
                    models.PositiveIntegerField(
                        blank=True, help_text="Connection contracts only.", null=True, verbose_name="Own band (kWh)"
                    ),
                ),
                (
                    "loss_rate",
                    backoffice.fields.ExactDecimalField(
                        blank=True,
                        decimal_places=3,
                        max_digits=5,
                        null=True,
                        validators=[
                            django.core.validators.MinValueValidator(Decimal("0")),
                            django.core.validators.MaxValueValidator(Decimal("99")),
                        ],
                        verbose_name="Loss rate (%)",
                    ),
                ),
                (
                    "voltage",
                    models.CharField(
                        blank=True,
                        choices=[("high", "High voltage"), ("extra-high", "Extra-high voltage")],
                        max_length=10,
                        verbose_name="Voltage",
                    ),
                ),
                (
                    "area",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("hokkaido", "Hokkaido"),
                            ("tohoku", "Tohoku"),
                            ("tokyo", "Tokyo"),
                            ("chubu", "Chubu"),
                            ("hokuriku", "Hokuriku"),
                            ("kansai", "Kansai"),
                            ("chugoku", "Chugoku"),
                            ("shikoku", "Shikoku"),
                            ("kyushu", "Kyushu"),
                            ("okinawa", "Okinawa"),
                        ],
                        max_length=10,
                        verbose_name="Area",
                    ),
                ),
                ("starts_on", models.DateField(verbose_name="Changes from")),
                (
                    "contract",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, to="contracts.contract", verbose_name="Contract"
                    ),
                ),
                (
                    "path",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="contracts.path",
                        verbose_name="Path",
                    ),
                ),
            ],
            options={
                "verbose_name": "contract change",
                "verbose_name_plural": "contract changes",
                "ordering": ["starts_on"],
                "default_related_name": "changes",
            },
        ),
        migrations.AddField(
            model_name="contract",
            name="path",
            field=models.ForeignKey(
                blank=True,
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="contracts.path",
                verbose_name="Path",
            ),
        ),
        migrations.CreateModel(
            name="Point",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("code", models.CharField(max_length=30, verbose_name="Point code")),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("meter", "Meter point"),
                            ("interconnection", "Interconnection point"),
                            ("demand", "Demand point"),
                        ],
                        default="meter",
                        max_length=15,
                        verbose_name="Kind of point",
                    ),
                ),
                (
                    "contract",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, to="contracts.contract", verbose_name="Contract"
                    ),
                ),
            ],
            options={
                "verbose_name": "point",
                "verbose_name_plural": "points",
                "ordering": ["code"],
                "default_related_name": "points",
            },
        ),
        migrations.CreateModel(
            name="ReadingDay",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("read_on", models.DateField(verbose_name="Reading day")),
                (
                    "base_month",
                    models.DateField(
                        blank=True,
                        help_text="Only if it is not the reading day's own month.",
                        null=True,
                        verbose_name="Base month",
                    ),
                ),
                (
                    "contract",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, to="contracts.contract", verbose_name="Contract"
                    ),
                ),
            ],
            options={
                "verbose_name": "reading day",
                "verbose_name_plural": "reading days",
                "ordering": ["read_on"],
                "default_related_name": "reading_days",
            },
        ),
        migrations.CreateModel(
            name="Suspension",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("stopped_on", models.DateField(help_text="This day is not billed.", verbose_name="Stop day")),
                ("resumed_on", models.DateField(blank=True, null=True, verbose_name="Resumption day")),
                (
                    "contract",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, to="contracts.contract", verbose_name="Contract"
                    ),
                ),
            ],
            options={
                "verbose_name": "suspension",
                "verbose_name_plural": "suspensions",
                "ordering": ["stopped_on"],
                "default_related_name": "suspensions",
            },
        ),
        migrations.CreateModel(
            name="Upload",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("title", models.CharField(max_length=200, verbose_name="Files")),
                ("loaded_at", models.DateTimeField(auto_now_add=True, verbose_name="Loaded")),
                (
                    "loaded_by",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                        verbose_name="Loaded by",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="SeriesRevision",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("point", models.CharField(blank=True, max_length=30)),
                (
                    "area",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("hokkaido", "Hokkaido"),
                            ("tohoku", "Tohoku"),
                            ("tokyo", "Tokyo"),
                            ("chubu", "Chubu"),
                            ("hokuriku", "Hokuriku"),
                            ("kansai", "Kansai"),
                            ("chugoku", "Chugoku"),
                            ("shikoku", "Shikoku"),
                            ("kyushu", "Kyushu"),
                            ("okinawa", "Okinawa"),
                        ],
                        max_length=10,
                    ),
                ),
                ("series", models.CharField(max_length=20)),
                ("month", models.DateField()),
                ("packed", models.BinaryField()),
                (
                    "contract",
                    models.ForeignKey(
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="contracts.contract",
                    ),
                ),
                (
                    "path",
                    models.ForeignKey(
                        null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="contracts.path"
                    ),
                ),
                (
                    "upload",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="revisions", to="contracts.upload"
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="AgreedFigure",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "replaces",
                    models.CharField(
                        choices=[
                            ("bought-energy", "Bought energy of one period (kWh)"),
                            ("capacity", "Ancillary capacity (kW)"),
                        ],
                        max_length=15,
                        verbose_name="Replaces",
                    ),
                ),
                (
                    "starts_on",
                    models.DateField(
                        help_text="For bought energy, the first day of the period.", verbose_name="Start day"
                    ),
                ),
                (
                    "ends_on",
                    models.DateField(
                        blank=True,
                        help_text="For capacity only. It no longer applies on this day.",
                        null=True,
                        verbose_name="End day",
                    ),
                ),
                (
                    "value",
                    backoffice.fields.ExactDecimalField(
                        decimal_places=3,
                        max_digits=15,
                        validators=[django.core.validators.MinValueValidator(Decimal("0"))],
                        verbose_name="Agreed figure",
                    ),
                ),
                ("reason", models.CharField(max_length=200, verbose_name="Reason")),
                (
                    "contract",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, to="contracts.contract", verbose_name="Contract"
                    ),
                ),
            ],
            options={
                "verbose_name": "agreed figure",
                "verbose_name_plural": "agreed figures",
                "ordering": ["starts_on", "replaces"],
                "default_related_name": "agreed_figures",
                "constraints": [
                    models.UniqueConstraint(fields=("contract", "replaces", "starts_on"), name="one_figure_per_day")
                ],
            },
        ),
        migrations.CreateModel(
            name="AgreedDate",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("month", models.DateField(verbose_name="Month")),
                ("agreed_on", models.DateField(verbose_name="Day of agreement")),
                (
                    "contract",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, to="contracts.contract", verbose_name="Contract"
                    ),
                ),
            ],
            options={
                "verbose_name": "agreed date",
                "verbose_name_plural": "agreed dates",
                "ordering": ["month"],
                "default_related_name": "agreed_dates",
                "constraints": [models.UniqueConstraint(fields=("contract", "month"), name="one_agreement_per_month")],
            },
        ),
        migrations.AddConstraint(
            model_name="contractschedule",
            constraint=models.UniqueConstraint(fields=("contract", "schedule"), name="schedule_attached_once"),
        ),
        migrations.AddConstraint(
            model_name="deduction",
            constraint=models.UniqueConstraint(
                fields=("contract", "ground", "starts_on"), name="one_deduction_per_day"
            ),
        ),
        migrations.AddConstraint(
            model_name="dispatchorder",
            constraint=models.UniqueConstraint(fields=("contract", "starts_at"), name="one_order_per_start"),
        ),
        migrations.AddConstraint(
            model_name="exemption",
            constraint=models.UniqueConstraint(
                fields=("contract", "reason", "starts_at"), name="one_exemption_per_start"
            ),
        ),
        migrations.AddConstraint(
            model_name="generator",
            constraint=models.UniqueConstraint(
                fields=("contract", "name", "connected_on"), name="one_connection_per_day"
            ),
        ),
        migrations.AddConstraint(
            model_name="generatorfailure",
            constraint=models.UniqueConstraint(fields=("contract", "failed_at"), name="one_failure_per_moment"),
        ),
        migrations.AddConstraint(
            model_name="contractchange",
            constraint=models.UniqueConstraint(fields=("contract", "starts_on"), name="one_change_per_day"),
        ),
        migrations.AddConstraint(
            model_name="point",
            constraint=models.UniqueConstraint(fields=("contract", "code"), name="one_point_per_code"),
        ),
        migrations.AddConstraint(
            model_name="readingday",
            constraint=models.UniqueConstraint(fields=("contract", "read_on"), name="one_reading_per_day"),
        ),
        migrations.AddConstraint(
            model_name="suspension",
            constraint=models.UniqueConstraint(fields=("contract", "stopped_on"), name="one_stop_per_day"),
        ),
        migrations.AddIndex(
            model_name="seriesrevision",
            index=models.Index(fields=["contract", "month"], name="contracts_s_contrac_215f76_idx"),
        ),
    ]
