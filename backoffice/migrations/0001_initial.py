import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):

    initial = True

    dependencies = [
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name='Counter',
            fields=[
                ('name', models.CharField(max_length=40, primary_key=True, serialize=False)),
                ('last', models.BigIntegerField(default=0)),
            ],
        ),
        migrations.CreateModel(
            name='AuditEntry',
            fields=[
                ('sequence', models.BigIntegerField(primary_key=True, serialize=False, verbose_name='No.')),
                ('at', models.DateTimeField(db_index=True, verbose_name='Time')),
                ('username', models.CharField(max_length=150, verbose_name='User')),
                ('channel', models.CharField(choices=[('screen', 'Screen'), ('admin', 'Admin screen'), ('command', 'Command'), ('task', 'Background task')], max_length=10, verbose_name='Channel')),
                ('action', models.CharField(max_length=40, verbose_name='Action')),
                ('subject_type', models.CharField(blank=True, max_length=60)),
                ('subject_id', models.CharField(blank=True, max_length=40)),
                ('subject', models.TextField(blank=True, verbose_name='Subject')),
                ('before', models.TextField(blank=True, verbose_name='Before')),
                ('after', models.TextField(blank=True, verbose_name='After')),
                ('seal', models.CharField(blank=True, max_length=64)),
                ('hash', models.CharField(max_length=64, verbose_name='Hash')),
            ],
            options={
                'verbose_name': 'audit entry',
                'verbose_name_plural': 'audit trail',
                'indexes': [models.Index(fields=['subject_type', 'subject_id'], name='backoffice__subject_ef8b51_idx')],
            },
        ),
        migrations.CreateModel(
            name='Job',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('kind', models.CharField(max_length=40, verbose_name='Kind')),
                ('subject', models.CharField(blank=True, max_length=200, verbose_name='Subject')),
                ('arguments', models.JSONField(default=dict)),
                ('language', models.CharField(max_length=10)),
                ('status', models.CharField(choices=[('queued', 'Waiting to start'), ('started', 'Running'), ('done', 'Finished'), ('failed', 'Failed')], db_index=True, default='queued', max_length=10, verbose_name='Status')),
                ('requested_at', models.DateTimeField(auto_now_add=True, verbose_name='Started')),
                ('finished_at', models.DateTimeField(blank=True, null=True, verbose_name='Finished')),
                ('is_planned', models.BooleanField(default=False)),
                ('done', models.BigIntegerField(default=0)),
                ('size', models.BigIntegerField(default=0)),
                ('result', models.JSONField(default=dict)),
                ('errors', models.JSONField(default=list)),
                ('requested_by', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL, verbose_name='Started by')),
            ],
            options={
                'verbose_name': 'run',
                'verbose_name_plural': 'runs',
            },
        ),
        migrations.CreateModel(
            name='JobStep',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('position', models.IntegerField()),
                ('arguments', models.JSONField(default=dict)),
                ('size', models.BigIntegerField(default=1)),
                ('is_done', models.BooleanField(default=False)),
                ('result', models.JSONField(default=dict)),
                ('job', models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name='steps', to='backoffice.job')),
            ],
            options={
                'constraints': [models.UniqueConstraint(fields=('job', 'position'), name='one_step_per_position')],
            },
        ),
    ]
