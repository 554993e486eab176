from hypothesis import given
from hypothesis import strategies as st

from partita.gridmap import GridMap, Partition, Space

SMALL = st.integers(0, 2)
PARTITIONS = st.lists(
    st.tuples(SMALL, SMALL, st.tuples(SMALL)).map(lambda fields: Partition(*fields)), max_size=5
)
MAPS = st.dictionaries(SMALL, PARTITIONS).map(
    lambda spaces: GridMap("g", 1, {}, {n: Space(n, f"s{n}", 1, tuple(spaces[n])) for n in spaces}, {})
)


@given(st.lists(MAPS, max_size=4))
def test_a_map_reads_the_same_whichever_came_before_it(maps):
    read = None
    for sent in maps:
        read = GridMap.from_proto(sent.proto, read)
        assert (read, read.proto) == (sent, sent.proto)
