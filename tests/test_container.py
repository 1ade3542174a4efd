import pytest

from hpngcheck.budget import container_limit


@pytest.mark.parametrize(
    "line, files",
    [
        ("0::/pod/job", {"pod/memory.max": "500", "pod/job/memory.max": "max", "other/memory.max": "1"}),
        (
            "4:memory:/pod/job",
            {"memory/pod/memory.limit_in_bytes": "500", "memory/pod/job/memory.limit_in_bytes": "9000"},
        ),
        ("0::/hidden", {"memory.max": "500"}),
    ],
)
def test_the_memory_limit_of_a_parent_cgroup_counts(tmp_path, line, files):
    for name, text in {"proc/self/cgroup": line, **{f"sys/fs/cgroup/{n}": t for n, t in files.items()}}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert container_limit(str(tmp_path)) == 500
