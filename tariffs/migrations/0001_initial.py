import backoffice.fields
import django.core.validators
import django.db.models.deletion
import simple_history.models
import tariffs.models
from decimal import Decimal
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):

    initial = True

    dependencies = [
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name='FuelPrice',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('window_start', backoffice.fields.MonthField(unique=True, verbose_name='First month of the window')),
                ('crude', backoffice.fields.ExactDecimalField(decimal_places=3, max_digits=10, validators=[django.core.validators.MinValueValidator(Decimal('0'))], verbose_name='Crude oil (yen/kl)')),
                ('lng', backoffice.fields.ExactDecimalField(decimal_places=3, max_digits=10, validators=[django.core.validators.MinValueValidator(Decimal('0'))], verbose_name='LNG (yen/t)')),
                ('coal', backoffice.fields.ExactDecimalField(decimal_places=3, max_digits=10, validators=[django.core.validators.MinValueValidator(Decimal('0'))], verbose_name='Coal (yen/t)')),
            ],
            options={
                'verbose_name': 'fuel price',
                'verbose_name_plural': 'fuel prices',
                'ordering': ['-window_start'],
            },
        ),
        migrations.CreateModel(
            name='Schedule',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('code', models.SlugField(max_length=40, unique=True, verbose_name='Code')),
                ('name', models.CharField(help_text='In Japanese, as documents print it.', max_length=60, verbose_name='Name')),
                ('name_en', models.CharField(blank=True, max_length=80, verbose_name='English name')),
                ('kind', models.CharField(choices=tariffs.models.kind_choices, max_length=40, verbose_name='Kind of tariff')),
                ('direction', models.CharField(choices=[('in', 'The party pays'), ('out', 'The operator pays')], default='in', max_length=3, verbose_name='Who pays')),
                ('text_title', models.CharField(blank=True, help_text='The text that clause numbers refer to.', max_length=80, verbose_name='Tariff text')),
            ],
            options={
                'verbose_name': 'schedule',
                'verbose_name_plural': 'schedules',
                'ordering': ['pk'],
            },
        ),
        migrations.CreateModel(
            name='TaxRate',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('starts_on', models.DateField(unique=True, verbose_name='In force from')),
                ('percent', backoffice.fields.ExactDecimalField(decimal_places=2, max_digits=5, validators=[django.core.validators.MinValueValidator(Decimal('0')), django.core.validators.MaxValueValidator(Decimal('100'))], verbose_name='Tax rate (%)')),
            ],
            options={
                'verbose_name': 'tax rate',
                'verbose_name_plural': 'tax rates',
                'ordering': ['starts_on'],
            },
        ),
        migrations.CreateModel(
            name='ExtraHoliday',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('day', models.DateField(verbose_name='Day')),
                ('calendar', models.CharField(choices=[('bank', 'Bank holiday: due dates move past it'), ('night', 'Night rates all day'), ('both', 'Both calendars, like a national holiday')], max_length=5, verbose_name='Calendar')),
                ('every_year', models.BooleanField(default=False, verbose_name='Every year from then')),
                ('ends_on', models.DateField(blank=True, null=True, verbose_name='No longer from')),
                ('name', models.CharField(blank=True, max_length=60, verbose_name='Name')),
            ],
            options={
                'verbose_name': 'extra holiday',
                'verbose_name_plural': 'extra holidays',
                'ordering': ['day', 'calendar'],
                'constraints': [models.UniqueConstraint(fields=('day', 'calendar'), name='one_holiday_per_day')],
            },
        ),
        migrations.CreateModel(
            name='HistoricalExtraHoliday',
            fields=[
                ('id', models.BigIntegerField(auto_created=True, blank=True, db_index=True, verbose_name='ID')),
                ('day', models.DateField(verbose_name='Day')),
                ('calendar', models.CharField(choices=[('bank', 'Bank holiday: due dates move past it'), ('night', 'Night rates all day'), ('both', 'Both calendars, like a national holiday')], max_length=5, verbose_name='Calendar')),
                ('every_year', models.BooleanField(default=False, verbose_name='Every year from then')),
                ('ends_on', models.DateField(blank=True, null=True, verbose_name='No longer from')),
                ('name', models.CharField(blank=True, max_length=60, verbose_name='Name')),
                ('history_id', models.AutoField(primary_key=True, serialize=False)),
                ('history_date', models.DateTimeField(db_index=True)),
                ('history_change_reason', models.CharField(max_length=100, null=True)),
                ('history_type', models.CharField(choices=[('+', 'Created'), ('~', 'Changed'), ('-', 'Deleted')], max_length=1)),
                ('history_user', models.ForeignKey(null=True, on_delete=django.db.models.deletion.SET_NULL, related_name='+', to=settings.AUTH_USER_MODEL)),
            ],
            options={
                'verbose_name': 'historical extra holiday',
                'verbose_name_plural': 'historical extra holidays',
                'ordering': ('-history_date', '-history_id'),
                'get_latest_by': ('history_date', 'history_id'),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name='HistoricalFuelPrice',
            fields=[
                ('id', models.BigIntegerField(auto_created=True, blank=True, db_index=True, verbose_name='ID')),
                ('window_start', backoffice.fields.MonthField(db_index=True, verbose_name='First month of the window')),
                ('crude', backoffice.fields.ExactDecimalField(decimal_places=3, max_digits=10, validators=[django.core.validators.MinValueValidator(Decimal('0'))], verbose_name='Crude oil (yen/kl)')),
                ('lng', backoffice.fields.ExactDecimalField(decimal_places=3, max_digits=10, validators=[django.core.validators.MinValueValidator(Decimal('0'))], verbose_name='LNG (yen/t)')),
                ('coal', backoffice.fields.ExactDecimalField(decimal_places=3, max_digits=10, validators=[django.core.validators.MinValueValidator(Decimal('0'))], verbose_name='Coal (yen/t)')),
                ('history_id', models.AutoField(primary_key=True, serialize=False)),
                ('history_date', models.DateTimeField(db_index=True)),
                ('history_change_reason', models.CharField(max_length=100, null=True)),
                ('history_type', models.CharField(choices=[('+', 'Created'), ('~', 'Changed'), ('-', 'Deleted')], max_length=1)),
                ('history_user', models.ForeignKey(null=True, on_delete=django.db.models.deletion.SET_NULL, related_name='+', to=settings.AUTH_USER_MODEL)),
            ],
            options={
                'verbose_name': 'historical fuel price',
                'verbose_name_plural': 'historical fuel prices',
                'ordering': ('-history_date', '-history_id'),
                'get_latest_by': ('history_date', 'history_id'),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name='HistoricalSchedule',
            fields=[
                ('id', models.BigIntegerField(auto_created=True, blank=True, db_index=True, verbose_name='ID')),
                ('code', models.SlugField(max_length=40, verbose_name='Code')),
                ('name', models.CharField(help_text='In Japanese, as documents print it.', max_length=60, verbose_name='Name')),
                ('name_en', models.CharField(blank=True, max_length=80, verbose_name='English name')),
                ('kind', models.CharField(choices=tariffs.models.kind_choices, max_length=40, verbose_name='Kind of tariff')),
                ('direction', models.CharField(choices=[('in', 'The party pays'), ('out', 'The operator pays')], default='in', max_length=3, verbose_name='Who pays')),
                ('text_title', models.CharField(blank=True, help_text='The text that clause numbers refer to.', max_length=80, verbose_name='Tariff text')),
                ('history_id', models.AutoField(primary_key=True, serialize=False)),
                ('history_date', models.DateTimeField(db_index=True)),
                ('history_change_reason', models.CharField(max_length=100, null=True)),
                ('history_type', models.CharField(choices=[('+', 'Created'), ('~', 'Changed'), ('-', 'Deleted')], max_length=1)),
                ('history_user', models.ForeignKey(null=True, on_delete=django.db.models.deletion.SET_NULL, related_name='+', to=settings.AUTH_USER_MODEL)),
            ],
            options={
                'verbose_name': 'historical schedule',
                'verbose_name_plural': 'historical schedules',
                'ordering': ('-history_date', '-history_id'),
                'get_latest_by': ('history_date', 'history_id'),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name='HistoricalTaxRate',
            fields=[
                ('id', models.BigIntegerField(auto_created=True, blank=True, db_index=True, verbose_name='ID')),
                ('starts_on', models.DateField(db_index=True, verbose_name='In force from')),
                ('percent', backoffice.fields.ExactDecimalField(decimal_places=2, max_digits=5, validators=[django.core.validators.MinValueValidator(Decimal('0')), django.core.validators.MaxValueValidator(Decimal('100'))], verbose_name='Tax rate (%)')),
                ('history_id', models.AutoField(primary_key=True, serialize=False)),
                ('history_date', models.DateTimeField(db_index=True)),
                ('history_change_reason', models.CharField(max_length=100, null=True)),
                ('history_type', models.CharField(choices=[('+', 'Created'), ('~', 'Changed'), ('-', 'Deleted')], max_length=1)),
                ('history_user', models.ForeignKey(null=True, on_delete=django.db.models.deletion.SET_NULL, related_name='+', to=settings.AUTH_USER_MODEL)),
            ],
            options={
                'verbose_name': 'historical tax rate',
                'verbose_name_plural': 'historical tax rates',
                'ordering': ('-history_date', '-history_id'),
                'get_latest_by': ('history_date', 'history_id'),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name='HistoricalScheduleVersion',
            fields=[
                ('id', models.BigIntegerField(auto_created=True, blank=True, db_index=True, verbose_name='ID')),
                ('starts_on', models.DateField(verbose_name='In force from')),
                ('tax_mode', models.CharField(choices=[('included', 'Tax included'), ('added', 'Tax added'), ('untaxed', 'Untaxed')], max_length=10, verbose_name='Consumption tax')),
                ('days_to_pay', models.PositiveSmallIntegerField(default=30, validators=[django.core.validators.MaxValueValidator(366)], verbose_name='Days to pay')),
                ('interest_rate', backoffice.fields.ExactDecimalField(decimal_places=3, default=10, max_digits=6, validators=[django.core.validators.MinValueValidator(Decimal('0')), django.core.validators.MaxValueValidator(Decimal('100'))], verbose_name='Late interest (% a year)')),
                ('figures', models.JSONField(blank=True, default=dict, verbose_name='Figures')),
                ('note', models.CharField(blank=True, max_length=200, verbose_name='Note')),
                ('history_id', models.AutoField(primary_key=True, serialize=False)),
                ('history_date', models.DateTimeField(db_index=True)),
                ('history_change_reason', models.CharField(max_length=100, null=True)),
                ('history_type', models.CharField(choices=[('+', 'Created'), ('~', 'Changed'), ('-', 'Deleted')], max_length=1)),
                ('history_user', models.ForeignKey(null=True, on_delete=django.db.models.deletion.SET_NULL, related_name='+', to=settings.AUTH_USER_MODEL)),
                ('schedule', models.ForeignKey(blank=True, db_constraint=False, null=True, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', to='tariffs.schedule', verbose_name='Schedule')),
            ],
            options={
                'verbose_name': 'historical schedule version',
                'verbose_name_plural': 'historical schedule versions',
                'ordering': ('-history_date', '-history_id'),
                'get_latest_by': ('history_date', 'history_id'),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name='ScheduleVersion',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('starts_on', models.DateField(verbose_name='In force from')),
                ('tax_mode', models.CharField(choices=[('included', 'Tax included'), ('added', 'Tax added'), ('untaxed', 'Untaxed')], max_length=10, verbose_name='Consumption tax')),
                ('days_to_pay', models.PositiveSmallIntegerField(default=30, validators=[django.core.validators.MaxValueValidator(366)], verbose_name='Days to pay')),
                ('interest_rate', backoffice.fields.ExactDecimalField(decimal_places=3, default=10, max_digits=6, validators=[django.core.validators.MinValueValidator(Decimal('0')), django.core.validators.MaxValueValidator(Decimal('100'))], verbose_name='Late interest (% a year)')),
                ('figures', models.JSONField(blank=True, default=dict, verbose_name='Figures')),
                ('note', models.CharField(blank=True, max_length=200, verbose_name='Note')),
                ('schedule', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='versions', to='tariffs.schedule', verbose_name='Schedule')),
            ],
            options={
                'verbose_name': 'schedule version',
                'verbose_name_plural': 'schedule versions',
                'ordering': ['schedule', 'starts_on'],
                'constraints': [models.UniqueConstraint(fields=('schedule', 'starts_on'), name='one_version_per_start')],
            },
        ),
    ]
