from typing import Any

from django.db import migrations


def install(apps: Any, _editor: Any = None) -> None:
    group, user = apps.get_model("auth", "Group"), apps.get_model("auth", "User")
    roles = {name: group.objects.get_or_create(name=name)[0] for name in ("clerk", "manager", "auditor")}
    # A password that starts with "!" can never match.
    system, _created = user.objects.get_or_create(username="system", defaults={"password": "!"})
    system.groups.set([roles["clerk"]])


class Migration(migrations.Migration):
    dependencies = [("backoffice", "0001_initial"), ("auth", "0012_alter_user_first_name_max_length")]
    operations = [migrations.RunPython(install, migrations.RunPython.noop)]
