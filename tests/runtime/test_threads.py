import builtins
import io
import sys

import pytest

from taskplan.runtime.threads import cpu_count


@pytest.mark.skipif(sys.platform != "linux", reason="quotas are Linux's")
def test_cores_are_counted_by_the_containers_quota(monkeypatch):
    files = {"/proc/self/cgroup": "0::/\n", "/sys/fs/cgroup/cpu.max": "50000 100000\n"}
    real = builtins.open

    def in_container(path, *arguments, **options):
        if "cgroup" in str(path):
            return io.StringIO(files.get(path, ""))
        return real(path, *arguments, **options)

    monkeypatch.setattr(builtins, "open", in_container)
    assert cpu_count() == 1
