import pytest

from partita_server.host.server.budget import budget_for, container_limit

GIB = 2**30


@pytest.mark.parametrize(
    ("membership", "files", "limit"),
    [
        ("0::/", {"memory.max": GIB}, GIB),
        ("0::/", {"memory.max": "max"}, None),
        ("0::/pod/box", {"pod/box/memory.max": "max", "pod/memory.max": 2 * GIB}, 2 * GIB),
        ("4:memory:/docker/1\n3:cpu:/x", {"memory/memory.limit_in_bytes": GIB}, GIB),
        ("", {}, None),
    ],
)
def test_the_limit_comes_from_the_control_group(tmp_path, membership, files, limit):
    for name, content in {"cgroup": membership, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{content}\n" if content else "")
    assert container_limit(tmp_path / "cgroup", tmp_path) == limit


def test_the_budget_leaves_room_for_the_process():
    assert budget_for(GIB, 16 * GIB) == 624 * 2**20
    assert budget_for(None, 16 * GIB) == budget_for(2**63 - 4096, 16 * GIB) == 4 * GIB
